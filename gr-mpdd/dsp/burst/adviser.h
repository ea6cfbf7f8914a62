#pragma once

#include "../estimation/spread_meter.h"
#include "packet_codec.h"

namespace gr::mpdd::dsp {

/// Says why a burst's frames could not be received, where the channel's spread is the cause, and
/// names the setting that would work. Its sentences are few, since each is kept for good as a PMT
/// symbol.
class Adviser
{
public:
    explicit Adviser(const Frame& frame) : d_frame(frame), d_meter(frame) {}

    void start_burst() { d_burst = {}; }
    /// After the tracker has converged on so many frames. If they are in doubt it looks for the
    /// cause. The later the look, the more the fit has learned.
    void watch(const ChannelTracker& tracker,
               const Header& header,
               int frames,
               const ChannelTracker::Outcome& outcome);
    /// For the burst so far; empty if it has no fault to find.
    const std::string& advice() const { return d_burst.advice; }

    /// From a tracker that has only the first pilots.
    std::string on_lost_header(const ChannelTracker& sounder);

private:
    struct Burst
    {
        float least_residual = INFINITY, least_power = INFINITY, most_power = 0; ///< of its frames
        int hops_to_wait = 0;
        std::string advice;
    };

    Frame d_frame;
    SpreadMeter d_meter;
    Burst d_burst;
};

} // namespace gr::mpdd::dsp
