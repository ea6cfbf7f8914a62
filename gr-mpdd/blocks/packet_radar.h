#pragma once

#include "../dsp/radar/packet_radar.h"
#include "burst_time.h"
#include <gnuradio/block.h>
#include <atomic>
#include <deque>
#include <set>

namespace gr::mpdd {

/// Passive bistatic radar as a block: a receiver's `frames` messages in; the messages of `radar`
/// out.
class packet_radar : public gr::block
{
public:
    packet_radar(std::unique_ptr<dsp::PacketRadar> kernel, int64_t packets);

    uint64_t processed_frames() const { return d_processed; }
    uint64_t skipped_frames() const { return d_skipped; }

    bool start() override;

private:
    void take(const pmt::pmt_t& message);
    void follow_time(dsp::PacketFrames& packet, const pmt::pmt_t& time);
    dsp::PacketRadar::Packets waiting(size_t count) const;
    void estimate(size_t count);

    std::unique_ptr<dsp::PacketRadar> d_kernel;
    const size_t d_packets;
    std::deque<dsp::PacketFrames> d_waiting;
    std::optional<std::pair<RadioTime, double>> d_last_time; ///< and its place in the stream
    double d_lost_samples = 0;                               ///< in the radio's overflows
    std::set<std::string> d_logged;
    std::atomic<uint64_t> d_processed{ 0 }, d_skipped{ 0 };
};

} // namespace gr::mpdd
