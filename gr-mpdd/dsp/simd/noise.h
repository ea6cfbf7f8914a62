#pragma once

#include "block.h"
#include <cstdint>

namespace gr::mpdd::dsp::simd {

/// Fills a block with circular Gaussian noise of variance `deviation` squared. A sample depends on
/// `key` and on its number alone. `first_sample` is a multiple of the block's length.
void fill_noise(float* block, Span span, uint64_t key, uint64_t first_sample, float deviation);

} // namespace gr::mpdd::dsp::simd
