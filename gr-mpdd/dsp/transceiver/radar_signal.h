#pragma once

#include "../burst/resampler.h"
#include "../modem.h"

namespace gr::mpdd::dsp {

/// The frames that a radar sends through a radio. Each symbol is a hash of its place, so a receiver
/// can make any part again and needs to store none. Frames come in superframes, which all start
/// with the same sync frames. The whole repeats after `period_s` or a little more.
class RadarSignal
{
public:
    static constexpr double period_s = 8;
    /// The sync frames have at least so many symbols, and so have the frames after them.
    static constexpr int sync_samples = 256;

    explicit RadarSignal(const BurstFormat& format);

    const BurstFormat& format() const { return d_format; }
    int sync_frames() const { return d_sync_frames; }
    int superframe_frames() const { return d_superframe_frames; }
    int64_t superframe_samples() const;
    /// In one period.
    int64_t superframes() const { return d_superframes; }

    /// The first `count` symbols from the start of that frame on, which may span several frames.
    void symbols(int64_t frame, int64_t count, Sample* out) const;
    /// At the frame's rate and at unit power. `first` may be negative.
    std::vector<Sample> samples(int64_t first, int64_t count);

private:
    BurstFormat d_format;
    Modem d_modem;
    std::vector<Complex> d_points;
    int d_sync_frames, d_superframe_frames;
    int64_t d_superframes;
};

/// That signal at a radio's rate: pulse-shaped, and shifted by the format's offset. The frames'
/// sample k peaks at the radio's sample k x oversampling.
class RadarTransmitter
{
public:
    RadarTransmitter(const BurstFormat& format, double level_dbfs);

    void read(int64_t first, int count, Sample* out);

private:
    RadarSignal d_signal;
    Resampler d_interpolator;
    float d_amplitude;
    std::vector<Sample> d_tone;
};

/// Rounds down, for negative values too.
constexpr int64_t floor_divide(int64_t value, int64_t divisor)
{
    return value / divisor - (value % divisor < 0);
}

} // namespace gr::mpdd::dsp
