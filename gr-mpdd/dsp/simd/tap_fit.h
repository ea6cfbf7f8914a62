#pragma once

#include "planes.h"

/// Channel estimation's kernels. A vector holds neighbouring taps.
namespace gr::mpdd::dsp::simd {

/// Taps come in groups of so many.
constexpr int tap_group = 8;
/// The fit costs the cube of its tones. So many hold a continuous spectrum of two subcarrier
/// spacings each way.
constexpr int most_tones = 48;

/// out[l] = the sum over i < count of conj(reversed[l - i]) heard[i], for whole groups of taps.
void correlate_taps(Sample* out, Parts reversed, Parts heard, int count, int taps);

/// For one group of taps: out = the sum over k < count of conj(weights[k]) times the group at rows
/// + k pitch.
void weigh_groups(
    Sample* out, const Sample* rows, ptrdiff_t pitch, const Sample* weights, int count);

/// For one group of taps and each of `rows` rows, `pitch` apart: the sum over k < count of
/// waves[k][row] times the k-th group of `gains`. `rows` is a multiple of 4.
void add_up_waves(Sample* out,
                  ptrdiff_t pitch,
                  int rows,
                  const Sample* gains,
                  const Sample* const* waves,
                  int count);

/// For each tap of a group, the LMMSE estimate of `size` coefficients with independent priors. An
/// array that is said to be by tap has a group's values side by side.
struct GroupFit
{
    int size;
    const Sample* gram;      ///< of the basis under the noise's weights: size by size, row-major
    const float* deviations; ///< [size], by tap: the roots of the prior variances
    int pairs;
    Sample* values; ///< [pair][size], by tap: matched filters in, and coefficients out
    float* shares;  ///< [size], by tap: how much of each prior variance the estimate removes
    int probes;
    const Sample* basis; ///< [probe][size]: the basis at some instants
    float* errors;       ///< [probe], by tap: the estimate's error variance at each
    float* work;         ///< `work_floats(size)`

    static size_t work_floats(int size) { return 2 * tap_group * size * (size + 2); }
};
void fit_group(const GroupFit& fit);

} // namespace gr::mpdd::dsp::simd
