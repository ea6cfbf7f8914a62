#pragma once

#include "../path.h"
#include "format.h"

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
    std::vector<Path> paths;
};

/// Data frames of one burst that share a channel estimate: what the front end hands the back end.
struct Segment
{
    Header header;
    bool opens_burst;
    std::vector<uint64_t> starts;
    std::vector<Sample> symbols; ///< each antenna's frames back to back
    ChannelState csi;            ///< without paths if the signal was gone
    BurstReport report;
};

} // namespace gr::mpdd::dsp
