#include "band_solver.h"

#include "../simd/cholesky.h"
#include <algorithm>
#include <cmath>

namespace gr::mpdd::dsp {
namespace {

/// 256 MB of doubles.
constexpr double most_factor_entries = 1 << 24;
constexpr int most_steps = 1000;

/// The residual's energy at which the error's is about `tolerance`. As the steps go on the residual
/// spreads over the whole spectrum, whose low end, at the regulariser, weighs most in the error.
float enough(float tolerance, float regularizer, float energy)
{
    return tolerance * regularizer * std::sqrt(regularizer * (regularizer + energy)) *
           (regularizer < energy ? 1.5f : 1);
}

} // namespace

BandSolver::BandSolver(const BandedChannel& band, int tx, int rx)
    : d_tx(tx),
      d_rx(rx),
      d_size(band.frame().symbols()),
      d_cg{ Planes(tx, d_size), Planes(tx, d_size), band.signal(tx),
            Planes(tx, d_size), Planes(tx, d_size), false },
      d_middle(band.signal(rx)),
      d_samples(band.signal(tx))
{
}

/// Samples are taken from both ends in turn, which makes a cyclic band a plain one, twice as wide.
int BandSolver::width(const BandedChannel& band) const
{
    int first = d_size, last = -d_size;
    for (size_t tap = 0; tap < band.model().taps.size(); ++tap) {
        first = std::min(first, band.shift(tap));
        last = std::max(last, band.shift(tap));
    }
    return std::clamp(2 * (last - first) + 1, 1, d_size) * d_tx;
}

const Planes& BandSolver::solve(BandedChannel& band,
                                Planes& received,
                                const float* regularizers,
                                const float* energies,
                                float tolerance)
{
    // Rough cycles for each sample, of one step and of the factorisation.
    const double terms = static_cast<double>(band.model().taps.size()) * d_tx, wide = width(band);
    const double step_cost = 0.7 * terms * d_rx + 1.5 * d_tx;
    const double factor_cost = d_tx * (wide * wide / 3 + 6 * wide + 60) + 4 * d_rx * terms * terms;
    const bool can_factor =
        wide * d_size * d_tx <= most_factor_entries && factor_cost < 2 * most_steps * step_cost;
    int steps = can_factor ? static_cast<int>(0.7 * factor_cost / step_cost) : most_steps;

    float limit = 1e30f;
    for (int t = 0; t < d_tx; ++t) {
        const float scale = 1 / (energies[t] + regularizers[t]);
        std::fill_n(d_cg.regularizers[t].re, d_cg.regularizers.length(), regularizers[t]);
        std::fill_n(d_cg.regularizers[t].im, d_cg.regularizers.length(), scale);
        limit = std::min(limit,
                         enough(tolerance, regularizers[t], energies[t]) * scale * d_size * d_tx);
        // Past this, rounding in single precision would stand in for convergence.
        if (can_factor && regularizers[t] < 1e-3f * energies[t])
            steps = 0;
    }
    d_cg.even = d_tx == 1;

    band.multiply(true, received, d_cg.residual);
    float energy = simd::cg_start(d_cg);
    for (int step = 0; step < steps && energy > limit; ++step) {
        band.multiply(false, d_cg.direction, d_middle);
        band.multiply(true, d_middle, d_cg.image);
        energy = simd::cg_step(d_cg, energy);
    }
    if (can_factor && (energy > limit || steps == 0))
        factor_and_solve(band, received, regularizers);
    return d_cg.solution;
}

void BandSolver::factor_and_solve(const BandedChannel& band,
                                  const Planes& received,
                                  const float* regularizers)
{
    const simd::Banded shape{ d_size * d_tx, width(band) };
    const size_t pitch = shape.pitch(), half = shape.size + pitch;
    d_matrix.assign(2 * pitch * shape.size, 0);
    d_vector.assign(2 * half, 0);
    const auto place = [this](int i, int t) {
        return std::min(2 * i, 2 * (d_size - i) - 1) * d_tx + t;
    };

    for (int r = 0; r < d_rx; ++r) {
        for (int i = 0; i < d_size; ++i) {
            d_row.clear();
            for (size_t tap = 0; tap < band.model().taps.size(); ++tap) {
                const int moved = i - band.shift(tap),
                          from = moved + d_size * ((moved < 0) - (moved >= d_size));
                for (int t = 0; t < d_tx; ++t) {
                    const Parts gain = band.gains(r * d_tx + t, tap) + i;
                    d_row.emplace_back(place(from, t), Complex(*gain.re, *gain.im));
                }
            }
            const Complex heard(received[r].re[i], received[r].im[i]);
            for (const auto& [column, gain] : d_row) {
                const Complex matched = std::conj(gain) * heard;
                d_vector[column] += matched.real();
                d_vector[half + column] += matched.imag();
                double* below = &d_matrix[2 * pitch * column];
                for (const auto& [row, other] : d_row) {
                    if (row < column)
                        continue;
                    const Complex entry = std::conj(other) * gain;
                    below[row - column] += entry.real();
                    below[pitch + row - column] += entry.imag();
                }
            }
        }
    }
    for (int column = 0; column < shape.size; ++column)
        d_matrix[2 * pitch * column] += regularizers[column % d_tx];

    simd::solve_banded(shape, d_matrix.data(), d_vector.data(), &d_vector[half]);
    for (int t = 0; t < d_tx; ++t) {
        for (int i = 0; i < d_size; ++i) {
            d_cg.solution[t].re[i] = static_cast<float>(d_vector[place(i, t)]);
            d_cg.solution[t].im[i] = static_cast<float>(d_vector[half + place(i, t)]);
        }
    }
}

void BandSolver::solve_symbols(BandedChannel& band,
                               Planes& received,
                               const Planes& regularizers,
                               const Planes& energies,
                               float tolerance,
                               bool polished,
                               Sample* symbols)
{
    const auto back_into = [&](Planes& from, Planes& to) {
        band.multiply(true, from, d_samples);
        band.despread(d_samples, symbols);
        to.split_from(symbols);
    };
    for (int t = 0; t < d_tx; ++t) {
        for (int m = 0; m < d_size; ++m) {
            d_cg.regularizers[t].re[m] = regularizers[t].re[m];
            d_cg.regularizers[t].im[m] = 1 / (energies[t].re[m] + regularizers[t].re[m]);
        }
    }
    d_cg.even = false;

    back_into(received, d_cg.residual);
    float energy = simd::cg_start(d_cg);
    for (int step = 0; step < most_steps / 10 && energy > tolerance * d_size * d_tx; ++step) {
        d_cg.direction.join_into(symbols);
        band.spread(symbols, d_samples);
        band.multiply(false, d_samples, d_middle);
        back_into(d_middle, d_cg.image);
        energy = simd::cg_step(d_cg, energy);
    }
    // A Jacobi step, as far as the regulariser outweighs the channel.
    for (int t = 0; polished && t < d_tx; ++t) {
        const Parts solution = d_cg.solution[t], left = d_cg.residual[t],
                    each = d_cg.regularizers[t];
        for (int m = 0; m < d_size; ++m) {
            const float step = each.im[m] * each.re[m] * each.im[m];
            solution.re[m] += step * left.re[m], solution.im[m] += step * left.im[m];
        }
    }
    d_cg.solution.join_into(symbols);
}

} // namespace gr::mpdd::dsp
