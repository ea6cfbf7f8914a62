#pragma once

#include "../frame.h"
#include "../simd/planes.h"

namespace gr::mpdd::dsp {

/// What is known of one frame's symbols before they are detected, from an a-priori LLR for each
/// bit. An infinite LLR is a known bit, as a pilot's are; 0 and NaN say nothing.
class Priors
{
public:
    /// `llrs` has each stream's.
    void load(const Constellation& constellation, int size, int streams, const float* const* llrs);

    const Constellation& constellation() const { return *d_constellation; }
    /// The log-probability of each of a stream's levels, less the likeliest's: a row for each
    /// level, with the real axis as real parts and the imaginary axis as imaginary ones.
    simd::LevelWeights weights(int stream) const;
    /// A row for each stream. Variances are real parts.
    const simd::Planes& means() const { return d_means; }
    const simd::Planes& variances() const { return d_variances; }

    /// As `Constellation::soft_bits` for one stream. The LLRs are extrinsic: each takes in the
    /// priors of its symbol's other bits, and not its own.
    void soft_bits(int stream, const Sample* evidence, const float* precision, float* out) const;
    /// Adds a stream's a-priori LLRs to extrinsic ones.
    void add_to(int stream, float* llrs) const;

private:
    std::optional<Constellation> d_constellation;
    int d_size = 0;
    std::vector<float> d_llrs;
    simd::Planes d_weights, d_means, d_variances;
};

} // namespace gr::mpdd::dsp
