#pragma once

#include "../simd/filters.h"
#include "../core/phase.h"
#include "format.h"

namespace gr::mpdd::dsp {

/// Sliding buffer of a stream's recent samples, by their number. Those not held count as zeros.
class SampleBuffer
{
public:
    explicit SampleBuffer(int64_t first) : d_first(first) {}
    SampleBuffer() = default;

    void append(const Sample* samples, size_t count);
    /// From memory of any alignment.
    void append_bytes(const void* samples, size_t count);
    /// Samples before this one are no longer needed.
    void release(int64_t sample);

    int64_t first() const { return d_first; }
    int64_t end() const { return d_first + static_cast<int64_t>(d_samples.size()); }
    const Sample* at(int64_t sample) const { return &d_samples[sample - d_first]; }

private:
    std::vector<Sample> d_samples;
    int64_t d_first = 0;
};

/// Where evenly spaced samples lie on a buffer, and the frequency that they ride on.
struct Timing
{
    int64_t origin;  ///< keeps `position` small, however long a stream has run
    double position; ///< of sample 0, from the origin
    double step;
    double frequency; ///< in turns for each of the buffer's samples

    double at(double sample) const { return position + sample * step; }
};

/// Polyphase arbitrary resampler after a frequency shift.
class Resampler
{
public:
    /// From the frame's rate to the radio's.
    static Resampler interpolator(const BurstFormat& format);
    /// From the radio's rate to the frame's, with the pulse cut to `reach` of the frame's samples.
    static Resampler decimator(const BurstFormat& format, int reach);
    /// For outputs that are `step` inputs apart. It passes `width` turns a sample round DC, with
    /// slopes a tenth of the lower rate wide, and stops -60 dB.
    static Resampler low_pass(double width, double step);

    /// The pulse of the interpolator and the decimator together, as `Pulse` takes it. Their cut
    /// tails make it differ from a raised cosine.
    static std::vector<Complex> link_pulse(int oversampling);

    /// Samples `first` to `first + count` of the timing.
    void
    read(const SampleBuffer& buffer, const Timing& timing, int64_t first, int count, Sample* out);
    /// How far beyond a sample's position on the buffer it reads.
    int reach() const { return d_half + 1; }

private:
    /// `pulse` has `phases` values for each of the buffer's samples, over `half` to each side.
    Resampler(const std::vector<float>& pulse, int half, int phases);
    void mix(const SampleBuffer& buffer, Phase step, int64_t first, int count);

    int d_half, d_taps, d_phases;
    Aligned<float> d_rows;
    Phase d_step = 0;
    simd::Planes d_tone, d_mixed;
};

} // namespace gr::mpdd::dsp
