#pragma once

#include "../estimation/channel_tracker.h"
#include "../estimation/packet_frames.h"
#include "format.h"
#include "resampler.h"

namespace gr::mpdd::dsp {

/// What the receiver has measured of a burst.
struct BurstReport
{
    /// The radio's sample that is nearest to its first preamble sample, on the strongest path.
    int64_t start_sample = 0;
    double start_fraction = 0; ///< from there to the true place: within half a sample
    double snr_db = 0;
    double carrier_offset_hz = 0; ///< the CFO, with the paths' mean Doppler
    double clock_offset_ppm = 0;  ///< positive if the sender's clock is the faster
    std::vector<double>
        interferer_hz; ///< of the tones that are cancelled, from the signal's centre
    // The rest is measured at the burst's end.
    std::vector<Path> paths;
    /// Why the frame or the pilots do not suit the channel, and what would; empty if they do.
    std::string advice;
};

/// Data frames of one burst that share their CSI: what the front end hands the back end.
struct Segment : EstimatedFrames
{
    /// Nothing for a burst whose header could not be read. It has a report, and no frames.
    std::optional<Header> header;
    bool opens_burst = false;
    BurstReport report;
    /// For each frame, where its receive window was read from the radio's samples.
    std::vector<Timing> timings;
    /// For turbo rounds: the slots that were read since the last segment, the burst's first ones
    /// too, demodulated but not corrected, as [slot][antenna][symbol].
    std::vector<Sample> raw_frames;
    /// For sensing, in one of a burst's last segments: all but the sent symbols.
    std::shared_ptr<const PacketFrames> recording;
};

} // namespace gr::mpdd::dsp
