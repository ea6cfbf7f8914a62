#include "spectral_solver.h"

#include "../core/size_limits.h"
#include <algorithm>

namespace gr::mpdd::dsp {
namespace {

constexpr int most_spectral_steps = 60;

} // namespace

void SpectralSolver::prepare(const SpectralChannel& channel, const Planes& regularizers)
{
    const int size = regularizers.size();
    if (d_tx == 0) {
        d_tx = regularizers.rows();
        for (Planes* each :
             { &d_regularizers, &d_solution, &d_residual, &d_correction, &d_direction, &d_image })
            each->reset(d_tx, size);
        d_inverse.reset(d_tx * d_tx, size);
        d_risk.reset(1, size);
        for (int t = 0; t < d_tx; ++t)
            std::fill_n(d_regularizers[t].re, d_regularizers.length(), 1.0f); // For the padding.
    }
    for (int t = 0; t < d_tx; ++t)
        std::copy_n(regularizers[t].re, size, d_regularizers[t].re);
    simd::invert_points(channel.mean_grams(), d_tx, d_regularizers, d_inverse);

    // A correction z is wrong by what the ICI makes of it: once as it passes the changing part of
    // the channel, and once as the matched filter does. Where the ICI outweighs the regulariser,
    // the preconditioner also understates the error that a residual stands for.
    float* risk = d_risk[0].re;
    std::fill_n(risk, size, 0.0f);
    for (int t = 0; t < d_tx; ++t) {
        const float ici = channel.ici(t);
        const float *inverse = d_inverse[t * (d_tx + 1)].re, *regularizer = regularizers[t].re;
        for (int m = 0; ici > 0 && m < size; ++m)
            risk[m] += 2 * ici * inverse[m] * (1 + ici / regularizer[m]);
    }
}

void SpectralSolver::precondition()
{
    simd::Product products[limits::max_streams];
    for (int a = 0; a < d_tx; ++a) {
        for (int b = 0; b < d_tx; ++b)
            products[b] = { d_inverse[a * d_tx + b], d_residual[b] };
        simd::sum_products(d_correction[a], products, d_tx, false, d_correction.length());
    }
}

float SpectralSolver::dot(const Planes& a, const Planes& b, const float* weights) const
{
    float sum = 0;
    for (int t = 0; t < d_tx; ++t)
        sum += simd::real_dot(a[t], b[t], weights, a.length());
    return sum;
}

bool SpectralSolver::solve(BandedChannel& band,
                           SpectralChannel& channel,
                           const Planes* means,
                           const Planes& regularizers,
                           float tolerance,
                           Planes& change)
{
    prepare(channel, regularizers);
    if (means)
        channel.to_spectra(band, *means, d_image);
    channel.match_residual(means ? &d_image : nullptr, d_residual);
    precondition();

    const int length = d_residual.length();
    const float limit = tolerance * d_residual.size() * d_tx;
    float energy = 0;
    int step = 0;
    for (; dot(d_residual, d_correction, d_risk[0].re) > limit; ++step) {
        if (step == most_spectral_steps)
            return false;
        const float before = std::exchange(energy, dot(d_residual, d_correction));
        if (step == 0)
            d_solution.clear();
        for (int t = 0; step > 0 && t < d_tx; ++t)
            simd::add_scaled(d_correction[t], energy / before, d_direction[t], length);
        std::swap(d_direction, d_correction);

        channel.normal_product(d_direction, d_image);
        for (int t = 0; t < d_tx; ++t) {
            simd::product(d_correction[t], d_regularizers[t], d_direction[t], false, length);
            simd::add_scaled(d_image[t], 1, d_correction[t], length);
        }
        const float stride = energy / dot(d_direction, d_image);
        for (int t = 0; t < d_tx; ++t) {
            simd::add_scaled(d_solution[t], stride, d_direction[t], length);
            simd::add_scaled(d_residual[t], -stride, d_image[t], length);
        }
        precondition();
    }
    // The last correction is a Jacobi step that costs nothing more.
    for (int t = 0; step > 0 && t < d_tx; ++t)
        simd::add_scaled(d_correction[t], 1, d_solution[t], length);
    channel.to_symbols(band, d_correction, change);
    return true;
}

} // namespace gr::mpdd::dsp
