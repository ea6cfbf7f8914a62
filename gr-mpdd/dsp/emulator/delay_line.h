#pragma once

#include "../core/size_limits.h"
#include "../core/taps.h"
#include "../simd/rays.h"
#include "../simd/vectors.h"
#include <algorithm>

namespace gr::mpdd::dsp {

/// The past of each input, in a ring. It always holds the longest delay, so that a path which
/// appears later finds its past.
class DelayLine
{
public:
    DelayLine() = default;
    DelayLine(int inputs, int latency) : d_latency(latency), d_values(inputs * 2 * plane) {}

    /// Samples from number `first` on, which must lie in one block.
    void write(int input, uint64_t first, const Sample* samples, int count)
    {
        const int place = first % ring;
        float* real = &d_values[input * 2 * plane + place];
        simd::split(real, real + plane, samples, count);
        if (place < tail)
            simd::split(real + ring, real + ring + plane, samples, std::min(count, tail - place));
    }

    /// An input from sample `start` - `delay` on. A block and an interpolator's taps may be read.
    simd::Delayed read(int input, uint64_t start, int delay) const
    {
        const int place = wrap(static_cast<int>(start % ring) - d_latency - delay, ring);
        const float* real = &d_values[input * 2 * plane + place];
        return { real, real + plane };
    }

private:
    // The ring's start is repeated after its end, so that no read wraps.
    static constexpr int ring = limits::max_delay_samples + 2 * simd::block_samples;
    static constexpr int tail = simd::block_samples + 2 * simd::max_lanes;
    static constexpr int plane = ring + tail;
    static_assert(ring % simd::block_samples == 0 &&
                  interpolator_taps <= tail - simd::block_samples);

    int d_latency = 0;
    Aligned<float> d_values; ///< for each input, real parts and then imaginary
};

} // namespace gr::mpdd::dsp
