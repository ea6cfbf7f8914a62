#pragma once

#include "pilot_layout.h"
#include <deque>

namespace gr::mpdd::dsp {

class BandedChannel;
class ChannelTracker;

/// Pilot-aided channel estimation for links that have frame timing but no bursts.
///
/// Frames leave in the order that they came, the iterative method's some frames later. Where a
/// known symbol is not its stand-in, the estimated response to the one is replaced by that to the
/// other. A detector that is given the priors then cancels the pilot, and knows the guard's zeros.
class Estimator
{
public:
    struct Estimated
    {
        uint64_t start;
        uint32_t index;
        std::vector<Sample> symbols; ///< with antennas stacked
        /// Channel state information (CSI), where it is not that of the frame before. It has no
        /// paths if no signal was found, and its noise holds the estimate's error.
        std::optional<ChannelState> csi;
        std::vector<float> priors; ///< as they were pushed
    };

    Estimator(PilotLayout layout, int64_t rx_streams, double sample_rate_hz);
    ~Estimator();

    PilotLayout& layout() { return d_layout; }
    int rx() const { return d_rx; }

    static void check_start(uint64_t start);
    /// One demodulated frame from each antenna. `start` is its first sample after the prefix, and
    /// `index` tells its pilots. Zeros and NaN get no paths. A frame that does not follow the last
    /// without a gap starts afresh. `priors`, if given, are the layout's with a decoder's LLRs in
    /// the data's places. Only the iterative method uses them.
    void
    push(const Sample* const* in, uint64_t start, uint32_t index, std::vector<float> priors = {});
    /// Makes all frames ready, and forgets the channel.
    void finish();
    bool has_next() const { return d_ready > 0; }
    Estimated next();

private:
    bool starts_afresh(uint64_t start, double energy) const;
    bool is_plausible(int frames) const;
    void track(Estimated& frame);
    void release(int frames);
    void fit_alone(Estimated& frame);
    void put_stand_ins(Estimated& frame);

    PilotLayout d_layout;
    int d_rx;
    double d_sample_rate_hz;
    std::unique_ptr<ChannelTracker> d_tracker;
    bool d_locked = false; ///< frames with a signal lead the tracker into the next ones
    std::unique_ptr<CombFit> d_comb;
    std::unique_ptr<BandedChannel> d_band;
    std::deque<Estimated> d_frames;
    size_t d_ready = 0; ///< of those
};

} // namespace gr::mpdd::dsp
