#pragma once

#include <string>

namespace gr::mpdd::dsp::simd {

/// Kernels use vectors of at most this many floats.
constexpr int max_lanes = 16;

/// False if MPDD_SIMD was "off" when first asked. Throws if it has a value that is not known.
bool simd_enabled();

/// The instruction set that the kernels run on, such as "AVX2".
std::string simd_target();

/// The floats in one of its vectors.
int lanes();

} // namespace gr::mpdd::dsp::simd

// Choosing here leaves Highway's own choice, which is shared by the whole process, alone.
#define MPDD_DISPATCH(kernel)                                                                      \
    (simd_enabled() ? HWY_DYNAMIC_DISPATCH(kernel) : &HWY_STATIC_DISPATCH(kernel))
