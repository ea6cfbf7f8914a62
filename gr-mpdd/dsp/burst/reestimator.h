#pragma once

#include "segment.h"
#include <functional>

namespace gr::mpdd::dsp {

/// The channel estimation of a turbo round: it tracks a whole burst of format 2 again, from the
/// frames as they were received, with the decoder's LLRs as priors beside the pilots.
class Reestimator
{
public:
    /// What the front end has heard of one burst.
    struct Burst
    {
        Header header;
        std::vector<Sample> frames;       ///< as `Segment::raw_frames`, from the first slot
        uint64_t data_start = 0;          ///< the first data frame's first sample after its prefix
        std::vector<double> noise_powers; ///< in proportion to the antennas' own, if known
    };
    /// Gets data frames that share their CSI, the index of the first, and the cancelled tones.
    using Visit = std::function<void(
        const EstimatedFrames& run, int first, const std::vector<double>& interferer_hz)>;

    Reestimator(const BurstFormat& format, int rx);

    /// `feedback` has the a-priori LLRs of the data, as [frame][stream][bit].
    void track(const Burst& burst, const std::vector<float>& feedback, const Visit& visit);

private:
    BurstFormat d_format;
    int d_rx;
    PacketCodec d_codec;
    ChannelTracker d_tracker;
};

} // namespace gr::mpdd::dsp
