#pragma once

#include "../frame.h"
#include "../path.h"
#include "pulse.h"
#include <memory>

namespace gr::mpdd::dsp {

/// Pilot frames, and what was received of them: each stream's frames back to back.
struct Pilots
{
    std::vector<int> slots; ///< each one's place in a run of frames, rising
    std::vector<Sample> sent, received;
};

/// Parametric channel estimation: a maximum-likelihood fit of each path's delay, Doppler and gain
/// to pilots, tracked from one set of pilots to the next. The radar shares the fit. Delays are in
/// samples, and Dopplers in turns a sample.
class ChannelEstimator
{
public:
    struct Options
    {
        int tx, rx;
        double sample_rate_hz;
        Pulse pulse;          ///< of both ends' filters together; a short one
        int max_timing_error; ///< paths are sought so many samples to each side of `middle_delay`
        double max_doppler;   ///< and up to this, either way
    };
    ChannelEstimator(const Frame& frame, const Options& options);
    ~ChannelEstimator();

    /// The delay in the middle of the cyclic prefix (CP).
    double middle_delay() const;

    /// Starts again, with no paths.
    void forget();
    /// Marks the paths, and goes back to those.
    void mark();
    void rewind();
    /// Moves the known paths to suit these pilots. False if they hold no signal.
    bool follow(const Pilots& pilots);
    /// Adds the paths that are missing, and drops those that are gone. False if none is left.
    bool complete();

    /// Whether two paths that matter share a delay, and are too near in Doppler for one frame to
    /// part them. Pilots alone can then mistake both for their aliases.
    bool is_crowded() const;

    /// Sample clock offset, as the pilots show it.
    struct Drift
    {
        double rate; ///< how much all delays grow with each sample
        double variance;
        double pivot; ///< the sample, from the first pilot's start, at which they hold
    };
    Drift drift() const;

    /// The change of timing that leaves the most energy in whole taps inside the CP.
    double best_delay() const;
    double strongest_delay() const;
    /// Weighted by power.
    double mean_doppler() const;
    /// Takes both off every path, for a receiver that has moved by them.
    void shift(double delay, double doppler);

    /// The paths as they were fitted, with the first pilot's first sample after the CP at
    /// `reference_sample`.
    ChannelState paths(uint64_t reference_sample) const;
    /// The same for a detector: each path is spread over whole delays by the radio's pulse.
    ChannelState taps(uint64_t reference_sample) const;
    /// The signal's power over the noise's, at one antenna.
    double snr() const;

private:
    struct State;
    std::unique_ptr<State> d;
};

} // namespace gr::mpdd::dsp
