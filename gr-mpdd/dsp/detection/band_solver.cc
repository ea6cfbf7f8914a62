#include "band_solver.h"

#include "../simd/cholesky.h"
#include <algorithm>
#include <cmath>
#include <random>

namespace gr::mpdd::dsp {
namespace {

/// 256 MB of doubles.
constexpr double most_factor_entries = 1 << 24;
constexpr int most_steps = 1000;
/// A variance from so many draws scatters by 18%.
constexpr int error_draws = 32;
/// A bound on the error lies far over the error itself.
constexpr float bound_slack = 10;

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
int BandSolver::place(int sample, int stream) const
{
    return std::min(2 * sample, 2 * (d_size - sample) - 1) * d_tx + stream;
}

int BandSolver::width(const BandedChannel& band) const
{
    int first = d_size, last = -d_size;
    for (size_t tap = 0; tap < band.model().taps.size(); ++tap) {
        first = std::min(first, band.shift(tap));
        last = std::max(last, band.shift(tap));
    }
    return std::clamp(2 * (last - first) + 1, 1, d_size) * d_tx;
}

/// In the units of `BandedChannel::step_cost`.
double BandSolver::factor_cost(const BandedChannel& band) const
{
    const double terms = static_cast<double>(band.model().taps.size()) * d_tx, wide = width(band);
    return d_tx * (wide * wide / 3 + 6 * wide + 60) + 4 * d_rx * terms * terms;
}

bool BandSolver::can_factor(const BandedChannel& band) const
{
    return 1.0 * width(band) * d_size * d_tx <= most_factor_entries &&
           factor_cost(band) < 2 * most_steps * band.step_cost();
}

const Planes& BandSolver::solve(BandedChannel& band,
                                Planes& received,
                                const float* regularizers,
                                const float* energies,
                                float tolerance)
{
    const bool factors = can_factor(band);
    int steps = factors ? static_cast<int>(0.7 * factor_cost(band) / band.step_cost()) : most_steps;

    float limit = 1e30f;
    for (int t = 0; t < d_tx; ++t) {
        const float scale = 1 / (energies[t] + regularizers[t]);
        std::fill_n(d_cg.regularizers[t].re, d_cg.regularizers.length(), regularizers[t]);
        std::fill_n(d_cg.regularizers[t].im, d_cg.regularizers.length(), scale);
        limit = std::min(limit,
                         enough(tolerance, regularizers[t], energies[t]) * scale * d_size * d_tx);
        // Past this, rounding in single precision would stand in for convergence.
        if (factors && regularizers[t] < 1e-3f * energies[t])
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
    if (factors && (energy > limit || steps == 0))
        factor_and_solve(band, received, regularizers);
    return d_cg.solution;
}

const Planes&
BandSolver::factor_and_solve(BandedChannel& band, const Planes& received, const float* regularizers)
{
    band.build();
    const simd::Banded shape{ d_size * d_tx, width(band) };
    const size_t pitch = shape.pitch(), half = shape.size + pitch;
    d_matrix.assign(2 * pitch * shape.size, 0);
    d_vector.assign(2 * half, 0);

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
    return d_cg.solution;
}

void BandSolver::inverse_diagonal(BandedChannel& band, Planes& diagonal)
{
    const size_t pitch = 2 * error_draws;
    if (d_white.empty()) {
        std::mt19937 random;
        d_white.resize(pitch * d_size * d_tx);
        for (float& part : d_white)
            part = random() & 1 ? 1 : -1;
    }
    d_draws = d_white;
    simd::colour_by_inverse({ d_size * d_tx, width(band) }, d_matrix.data(), error_draws,
                            d_draws.data());
    diagonal.clear();
    for (int draw = 0; draw < error_draws; ++draw) {
        for (int t = 0; t < d_tx; ++t) {
            const Parts samples = d_samples[t];
            for (int i = 0; i < d_size; ++i) {
                const float* value = &d_draws[pitch * place(i, t) + draw];
                samples.re[i] = value[0], samples.im[i] = value[error_draws];
            }
        }
        band.despread(d_samples, d_cg.image);
        for (int t = 0; t < d_tx; ++t) {
            float* sums = diagonal[t].re;
            const Parts errors = d_cg.image[t];
            for (int m = 0; m < d_size; ++m)
                sums[m] +=
                    (errors.re[m] * errors.re[m] + errors.im[m] * errors.im[m]) * (1.0f / pitch);
        }
    }
}

const Planes& BandSolver::solve_symbols(BandedChannel& band,
                                        Planes& received,
                                        const Planes& regularizers,
                                        const Planes& energies,
                                        float tolerance)
{
    const auto back_into = [&](Planes& from, Planes& to) {
        band.multiply(true, from, d_samples);
        band.despread(d_samples, to);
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
    // The first test is quick, but blind to a pattern of unsure symbols that the channel nearly
    // erases. The second bounds the error's energy, as the channel and the priors weigh it.
    const float limit = tolerance * d_size * d_tx;
    const auto is_solved = [&] {
        if (energy > limit)
            return false;
        float bound = 0;
        for (int t = 0; t < d_tx; ++t) {
            const Parts left = d_cg.residual[t];
            for (int m = 0; m < d_size; ++m)
                bound +=
                    (left.re[m] * left.re[m] + left.im[m] * left.im[m]) / regularizers[t].re[m];
        }
        return !(energy > 0 && bound > bound_slack * limit);
    };
    for (int step = 0; step < most_steps / 10 && !is_solved(); ++step) {
        band.spread(d_cg.direction, d_samples);
        band.multiply(false, d_samples, d_middle);
        back_into(d_middle, d_cg.image);
        energy = simd::cg_step(d_cg, energy);
    }
    // A large regulariser leaves a symbol so near 0 that the tolerance does not see it. Hence a
    // Jacobi step, as far as the regulariser outweighs the channel.
    for (int t = 0; t < d_tx; ++t) {
        const Parts solution = d_cg.solution[t], left = d_cg.residual[t],
                    each = d_cg.regularizers[t];
        for (int m = 0; m < d_size; ++m) {
            const float step = each.im[m] * each.re[m] * each.im[m];
            solution.re[m] += step * left.re[m], solution.im[m] += step * left.im[m];
        }
    }
    return d_cg.solution;
}

} // namespace gr::mpdd::dsp
