#pragma once

#include "../types.h"
#include "block.h"

namespace gr::mpdd::dsp::kernels {

/// One path from one transmit antenna, over one block.
struct RayBlock
{
    const float* real; ///< the input, from the oldest sample that the block's first output reads
    const float* imaginary;
    const float* weights; ///< oldest sample first; a single tap has weight 1
    int taps;
    const float* rotation; ///< a block of Doppler phasors
    const Sample* gains;   ///< one for each receive antenna
    int rx;
};

/// Adds the ray to `blocks`, which holds one block for each receive antenna.
void add_ray(const RayBlock& ray, Span span, float* blocks);

} // namespace gr::mpdd::dsp::kernels
