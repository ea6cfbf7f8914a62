#pragma once

#include "channel_tracker.h"

namespace gr::mpdd::dsp {

/// How far a channel's power is spread.
struct Spread
{
    int delay_samples = 0;   ///< from the first tap that matters to the last
    double doppler_bins = 0; ///< half the width of the Doppler spectrum, in subcarrier spacings
    /// Shares of the residual: what lies too early or too late for the cyclic prefix, and what is
    /// too fast for the fit.
    double late = 0, fast = 0;
    double bins_filled =
        0;           ///< of the subcarrier spacings across that spectrum, the share that hold power
    double load = 0; ///< the channel's degrees of freedom for each sample
};

/// Measures the spread of a tracker's fit, and of what the fit leaves. The residual is correlated
/// with the sent signal far outside the area that the tracker searches.
class SpreadMeter
{
public:
    explicit SpreadMeter(const Frame& frame);

    /// Over the first so many waiting frames.
    Spread measure(const ChannelTracker& tracker, int frames);

private:
    int first_delay() const { return (d_frame.prefix() - d_taps) / 2 - d_frame.advance(); }
    void add_map(const HeardFrame& frame);

    Frame d_frame;
    int d_taps, d_block, d_bins;
    Fft d_fft;
    simd::Planes d_reversed;
    std::vector<float> d_map; ///< [bin][tap]: the correlation's power, over its noise
};

} // namespace gr::mpdd::dsp
