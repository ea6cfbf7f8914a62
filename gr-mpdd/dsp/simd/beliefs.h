#pragma once

#include "planes.h"

/// The steps of expectation propagation (EP) that work symbol by symbol. `length` is a row's.
namespace gr::mpdd::dsp::simd {

/// What is known of one stream's symbols after a linear estimate.
struct Beliefs
{
    Parts prior, change;       ///< the estimate is their sum
    const float* regularizers; ///< times the next, they are the priors' precisions
    float prior_weight;
    const float* precision; ///< of the evidence
    Parts evidence, posterior;
    float* variances;
    float* scatter; ///< precision times the expected squared error: about 1, if that is honest
    LevelWeights weights;
};
/// The extrinsic update. Writes the evidence, the posteriors and the scatter of symbols on
/// `levels`.
void extrinsic_update(int axes,
                      const std::vector<float>& levels,
                      const Beliefs& beliefs,
                      int length);

/// A prior surer than this would let rounding in the solve count as evidence.
constexpr float least_variance = 1e-6f;
/// Stands in for the zero precision of a stream that reaches no antenna, in a division.
constexpr float least_precision = 1e-20f;

struct PriorUpdate
{
    float noise, damping;
    bool by_symbol; ///< otherwise all symbols share these two:
    float variance, overlap;
    float* regularizers; ///< the noise over the priors' variances
};
/// Makes each prior the posterior without the evidence.
void update_priors(const Beliefs& beliefs, const PriorUpdate& update, int length);

/// The harmonic mean of each value's neighbours at 1, 2 and 3 places, cyclically, by the `shares`
/// of one side. `scratch` has room for three values at its sides.
void harmonic_neighbours(
    float* out, const float* values, const float* shares, int size, const Planes& scratch);

/// A symbol's gain is a difference, which rounding can lose. It stays above this share of its
/// column's energy, so that it is never zero or negative.
constexpr float least_gain_share = 1e-6f;
/// Turns the diagonal of (H^H H + regularizers)^-1 into each symbol's gain over the noise.
void to_precisions(
    float* diagonal, const float* regularizers, const float* energies, float noise, int length);

} // namespace gr::mpdd::dsp::simd
