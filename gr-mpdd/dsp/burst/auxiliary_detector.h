#pragma once

#include "../detector.h"
#include "format.h"

namespace gr::mpdd::dsp {

/// Expectation propagation (EP) detector that the front end uses on its own account: for the
/// header, and for decision-directed channel estimation, where data serves as pilots.
class AuxiliaryDetector
{
public:
    AuxiliaryDetector(const Frame& frame, int tx, int rx);

    /// For frames that lie back to back from `start`. Streams are stacked, in and out.
    std::vector<float>
    llrs(const ChannelState& state, const std::vector<Sample>& symbols, uint64_t start);
    /// Soft decisions: each symbol's posterior mean, so that a doubtful one counts for less.
    std::vector<Sample>
    means(const ChannelState& state, const std::vector<Sample>& symbols, uint64_t start);

private:
    std::unique_ptr<Detector> d_detector;
};

} // namespace gr::mpdd::dsp
