#pragma once

#include "../path.h"
#include <cstdint>

/// A radio's impairments, sample by sample. Every array has room for `overrun` items after `count`,
/// which may be overwritten: with no scalar tail, a sample's result does not depend on its place.
namespace gr::mpdd::dsp::simd {

constexpr int overrun = 16;

/// I' = ii I + iq Q + Re dc, and Q' = qi I + qq Q + Im dc.
struct IqMatrix
{
    float ii, iq, qi, qq;
    Sample dc;
};
void mix_rails(Sample* samples, int count, const IqMatrix& matrix);

/// Multiplies by exp(j phase), with the phases in units of 2^-32 turns.
void rotate(Sample* samples, int count, const int32_t* phases);

/// Rapp's amplifier: x / (1 + (|x|^2 / saturation_power)^p)^(1 / 2p).
void compress(Sample* samples, int count, float saturation_power, float smoothness);

/// Each rail is limited, and then goes to the nearest (k + shift) x step, unless `step` is 0.
struct Levels
{
    float lowest, highest, step, shift;
};
void quantise(Sample* samples, int count, const Levels& levels);

/// A first-order Farrow filter: out[i] = the sum over k of (row[k] + mu[i] slope[k]) in[i + k].
/// `mu` has each value twice, once for each rail.
void farrow(Sample* out,
            const Sample* in,
            int count,
            const float* row,
            const float* slope,
            int taps,
            const float* mu);

} // namespace gr::mpdd::dsp::simd
