#pragma once

#include "../core/types.h"
#include "block.h"

namespace gr::mpdd::dsp::simd {

/// One path from one transmit antenna, over one block.
struct RayBlock
{
    const float* real; ///< the input, from the oldest sample that the block's first output reads
    const float* imaginary;
    const float* weights;  ///< the interpolator's, oldest sample first; null for a whole delay
    int taps;              ///< how many of those: one interpolator's count
    const float* rotation; ///< a block of Doppler phasors
    const Sample* gains;   ///< one for each receive antenna
};

/// Sums rays into `blocks`, which holds one block for each of `rx` receive antennas. If `empty`,
/// what they hold is taken as zero.
void add_rays(const RayBlock* rays, int count, int rx, Span span, float* blocks, bool empty);

/// An input from the sample that a block's first output reads.
struct Delayed
{
    const float* real;
    const float* imaginary;
};

/// A filter whose gains change through a block: a weighted sum of fixed ones.
struct VaryingFilter
{
    const Delayed* inputs;
    int taps;
    const Sample* gains;  ///< for each fixed filter, receive antenna and tap
    const float* weights; ///< a block for each fixed filter
    int pitch;            ///< from one of those blocks to the next
    int filters;
};

void add_varying(const VaryingFilter& filter, int rx, Span span, float* blocks);
/// Adds one fixed filter's output, times its weights, to a block.
void add_weighted(Delayed output, const float* weights, Span span, float* block);

} // namespace gr::mpdd::dsp::simd
