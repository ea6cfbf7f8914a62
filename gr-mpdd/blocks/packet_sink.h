#pragma once

#include "../dsp/burst/back_end.h"
#include "base.h"
#include "burst_messages.h"

namespace gr::mpdd {

/// Receiver back end as a block: the frames and tags of `burst_sync` in; "packets" and "stats"
/// messages out, and "frames" for the bursts that it recorded.
class packet_sink : public Base
{
public:
    static constexpr int64_t usual_queue_length = 65536;

    /// Nothing else may use the detector. A subscriber that has `queue_length` messages waiting
    /// misses the next ones. Turbo rounds need a `burst_sync` that keeps raw frames.
    packet_sink(const dsp::BurstFormat& format,
                const std::shared_ptr<dsp::Detector>& detector,
                int64_t queue_length = usual_queue_length,
                int64_t turbo_rounds = 0);

    dsp::PacketCounts counts() const;
    DroppedMessages dropped() const;
    bool stop() override;

private:
    int process(int, int available, gr_vector_const_void_star& in, gr_vector_void_star&) override;
    void take_tag(const gr::tag_t& tag);
    void publish(const dsp::DecodedPacket& packet);
    void publish_frames(const dsp::PacketFrames& frames);
    void publish_stats(const pmt::pmt_t& report);
    void offer(const char* port, const pmt::pmt_t& message, uint64_t& dropped, size_t most_waiting);
    void share_counts();

    dsp::BurstFormat d_format;
    int d_rx;
    int d_batch_frames;
    size_t d_queue_length;
    dsp::BackEnd d_kernel;
    pmt::pmt_t d_report = pmt::make_dict();
    uint64_t d_next_start = 0; ///< the next frame's first sample after the cyclic prefix
    std::vector<uint64_t> d_starts;
    std::vector<const gr_complex*> d_in;
    mutable std::mutex d_mutex;
    dsp::PacketCounts d_counts; ///< a copy under the mutex, so that no reader waits for detection
    DroppedMessages d_dropped;  ///< written under the mutex
};

} // namespace gr::mpdd
