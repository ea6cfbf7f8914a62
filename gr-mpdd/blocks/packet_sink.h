#pragma once

#include "../dsp/burst/back_end.h"
#include "base.h"

namespace gr::mpdd {

/// Receiver back end as a block: the frames and tags of `burst_sync` in; "packets" and "stats"
/// messages out.
class packet_sink : public Base
{
public:
    /// Nothing else may use the detector.
    packet_sink(const dsp::BurstFormat& format, const std::shared_ptr<dsp::Detector>& detector);

    dsp::PacketCounts counts() const;
    bool stop() override;

private:
    int process(int, int available, gr_vector_const_void_star& in, gr_vector_void_star&) override;
    void take_tag(const gr::tag_t& tag);
    void publish(const dsp::DecodedPacket& packet);
    void share_counts();

    dsp::BurstFormat d_format;
    int d_rx;
    int d_batch_frames;
    dsp::BackEnd d_kernel;
    pmt::pmt_t d_report = pmt::make_dict();
    uint64_t d_next_start = 0; ///< the next frame's first sample after the cyclic prefix
    std::vector<uint64_t> d_starts;
    std::vector<const gr_complex*> d_in;
    mutable std::mutex d_mutex;
    dsp::PacketCounts d_counts; ///< a copy under the mutex, so that no reader waits for detection
};

} // namespace gr::mpdd
