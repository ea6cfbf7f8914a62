#pragma once

#include "../burst/resampler.h"
#include "../radar/radar.h"

namespace gr::mpdd::dsp {

/// Whether a receiver has found its transmitter's leakage.
struct RadarLock
{
    enum class State
    {
        starting,
        locked,
        nothing_heard,
        weak,
        moving,
        not_first,
        unsteady,
        misaligned,
        lost
    };
    State state = State::starting;
    uint64_t locks = 0; ///< how often it has been found
    // These hold only while it is locked.
    double latency_samples = 0; ///< at the radio's rate
    double leakage_db = 0;      ///< over the noise and all echoes
    double carrier_offset_hz = 0;

    bool is_locked() const { return state == State::locked; }
    /// Why it is not locked; else empty.
    const char* reason() const;
};

/// Front end of a monostatic radar, from a radio's samples of a `RadarSignal` to targets: code
/// acquisition, matched filter, and the leakage's measurement and cancellation. Range 0 is the
/// leakage's peak. Not for two threads at once.
class RadarReceiver
{
public:
    struct Options
    {
        int64_t rx_streams;
        double leakage_spread_samples, max_carrier_offset_hz;
    };
    RadarReceiver(const BurstFormat& format, const RadarOptions& radar, const Options& options);
    ~RadarReceiver();

    /// For a stream that counts from 0 again.
    void reset();

    /// The next step needs `wanted` samples. It leaves out no frame if they start at `next`.
    int64_t next() const;
    int64_t wanted() const;
    int64_t most_wanted() const;

    struct Estimate
    {
        RadarResult result;
        /// Its first sample after the cyclic prefix, in the count of sent samples at the frame's
        /// rate, plus the time that the transmitter lost.
        uint64_t sample;
        uint64_t skipped_frames; ///< so far
    };
    /// Searches, or estimates once, on each antenna's samples from `first` on.
    std::optional<Estimate> step(const std::vector<SampleBuffer>& samples, int64_t first);

    const RadarLock& lock() const;
    /// That of the last estimate.
    const Radar& radar() const;

private:
    class Impl;
    std::unique_ptr<Impl> d_impl;
};

} // namespace gr::mpdd::dsp
