#pragma once

#include "simd.h"

namespace gr::mpdd::dsp::simd {

/// The emulator works on blocks of this many real parts, followed by as many imaginary parts.
constexpr int block_samples = 256;

/// The part of a block to compute.
struct Span
{
    int first, last;
};

/// Widens a range to whole vectors, so that a sample always takes the same lane and instructions.
constexpr Span whole_vectors(int first, int last)
{
    return { first / max_lanes * max_lanes, (last + max_lanes - 1) / max_lanes * max_lanes };
}

} // namespace gr::mpdd::dsp::simd
