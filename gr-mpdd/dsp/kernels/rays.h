#pragma once

#include "../types.h"
#include "block.h"

namespace gr::mpdd::dsp::kernels {

/// One path from one transmit antenna, over one block.
struct RayBlock
{
    const float* real; ///< the input, from the oldest sample that the block's first output reads
    const float* imaginary;
    const float* weights;  ///< the interpolator's, oldest sample first; null for a whole delay
    const float* rotation; ///< a block of Doppler phasors
    const Sample* gains;   ///< one for each receive antenna
};

/// Sums rays into `blocks`, which holds one block for each of `rx` receive antennas. If `empty`,
/// what they hold is taken as zero.
void add_rays(const RayBlock* rays, int count, int rx, Span span, float* blocks, bool empty);

} // namespace gr::mpdd::dsp::kernels
