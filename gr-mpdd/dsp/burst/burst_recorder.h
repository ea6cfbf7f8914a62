#pragma once

#include "../estimation/packet_frames.h"
#include "segment.h"

namespace gr::mpdd::dsp {

/// Keeps a burst's matched filter output for the radar. It reads on the receiver's own clock, so
/// that the steps of the timing loop leave no trace.
class BurstRecorder
{
public:
    /// How many of the frame's samples it reads past the receiver's last window: the strongest path
    /// can lie a prefix later, and the radar's interpolator reaches beyond that.
    static int overhang(const Frame& frame) { return frame.prefix() + margin; }

    BurstRecorder(const BurstFormat& format, int rx, const Timing& first_timing);

    /// Reads on, up to this place on the buffers from the timing's origin.
    void read(Resampler& resampler, const std::vector<SampleBuffer>& buffers, double end);
    /// All but the sent symbols.
    PacketFrames frames(const BurstFormat& format, const BurstReport& report) const;

private:
    static constexpr int margin = 16;

    Timing d_grid;
    std::vector<std::vector<Sample>> d_antennas;
};

} // namespace gr::mpdd::dsp
