#pragma once

#include "../detector.h"
#include "format.h"

namespace gr::mpdd::dsp {

/// The detector that a receiver uses on its own account: for the header, and for data that is to
/// serve as pilots.
class Decider
{
public:
    Decider(const Frame& frame, int tx, int rx);

    /// For frames that lie back to back from `start`. Streams are stacked, in and out.
    std::vector<float>
    soft_bits(const ChannelState& state, const std::vector<Sample>& symbols, uint64_t start);
    /// Each symbol's mean, so that a doubtful one counts for less.
    std::vector<Sample>
    means(const ChannelState& state, const std::vector<Sample>& symbols, uint64_t start);

private:
    std::unique_ptr<Detector> d_detector;
};

} // namespace gr::mpdd::dsp
