#pragma once

#include "block.h"
#include <cstdint>

namespace gr::mpdd::dsp::simd {

constexpr uint64_t splitmix_step = 0x9e3779b97f4a7c15;

/// Steele, Lea and Flood's SplitMix64: the output that follows this state.
inline uint64_t splitmix(uint64_t state)
{
    uint64_t value = state + splitmix_step;
    value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9;
    value = (value ^ value >> 27) * 0x94d049bb133111eb;
    return value ^ value >> 31;
}

/// Neighbouring seeds get unrelated keys.
inline uint64_t noise_key(uint64_t seed, uint64_t stream)
{
    return splitmix(splitmix(seed) + stream);
}

/// Fills a block with circular Gaussian noise of variance `deviation` squared. A sample depends on
/// `key` and on its number alone. `first_sample` is a multiple of the block's length.
void fill_noise(float* block, Span span, uint64_t key, uint64_t first_sample, float deviation);

} // namespace gr::mpdd::dsp::simd
