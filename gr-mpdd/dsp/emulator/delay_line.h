#pragma once

#include "../core/taps.h"
#include "../simd/rays.h"
#include "../simd/vectors.h"
#include <algorithm>

namespace gr::mpdd::dsp {

/// The past of each input, in a ring. It holds more than its paths need, so that one which appears
/// later, or drifts, finds its past.
class DelayLine
{
public:
    DelayLine() = default;
    /// `lead` is the part of the latency that is not the interpolator's. It always holds the delay
    /// `spare`, a multiple of a block, and at least half of that beyond the longest path.
    DelayLine(int inputs, int latency, int lead, int spare)
        : d_inputs(inputs),
          d_latency(latency),
          d_lead(lead),
          d_spare(spare),
          d_ring(spare + slack),
          d_values(inputs * 2 * plane())
    {
    }

    int longest_delay() const { return d_ring - slack - d_lead; }

    /// Makes room for a delay, and keeps what came before sample `next`.
    void reserve(int delay, uint64_t next)
    {
        const int needed = delay + d_lead;
        if (delay + d_spare / 2 <= longest_delay())
            return;
        const int old_ring = d_ring;
        const size_t old_plane = plane();
        d_ring = (needed + needed / 8 + d_spare) / block * block + slack;
        Aligned<float> values(d_inputs * 2 * plane());
        for (int part = 0; part < 2 * d_inputs; ++part) {
            float* to = &values[part * plane()];
            for (uint64_t n = next - std::min<uint64_t>(next, old_ring); n < next; ++n)
                to[n % d_ring] = d_values[part * old_plane + n % old_ring];
            std::copy_n(to, tail, to + d_ring);
        }
        d_values = std::move(values);
    }

    /// Samples from number `first` on, which must lie in one block.
    void write(int input, uint64_t first, const Sample* samples, int count)
    {
        const int place = first % d_ring;
        float* real = &d_values[input * 2 * plane() + place];
        simd::split(real, real + plane(), samples, count);
        if (place < tail)
            simd::split(real + d_ring, real + d_ring + plane(), samples,
                        std::min(count, tail - place));
    }

    /// An input from sample `start` - `delay` on. A block and an interpolator's taps may be read.
    simd::Delayed read(int input, uint64_t start, int delay) const
    {
        int place = static_cast<int>(start % d_ring) - d_latency - delay;
        place += place < 0 ? d_ring : place >= d_ring ? -d_ring : 0;
        const float* real = &d_values[input * 2 * plane() + place];
        return { real, real + plane() };
    }

private:
    static constexpr int block = simd::block_samples, slack = 2 * block;
    /// The ring's start is repeated after its end, so that no read wraps.
    static constexpr int tail = block + 4 * simd::max_lanes;
    static_assert(wide_taps <= tail - block);

    size_t plane() const { return d_ring + tail; }

    int d_inputs = 0, d_latency = 0, d_lead = 0, d_spare = 0, d_ring = 0;
    Aligned<float> d_values; ///< for each input, real parts and then imaginary
};

} // namespace gr::mpdd::dsp
