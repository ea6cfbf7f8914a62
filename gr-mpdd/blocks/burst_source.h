#pragma once

#include "base.h"
#include "../dsp/burst/writer.h"
#include "burst_time.h"
#include <deque>

namespace gr::mpdd {

/// Burst transmitter as a block: PDUs in; bursts out, between the tags `tx_sob` and `tx_eob`.
/// With a pace, it is one unbroken stream instead, with zeros between the bursts.
class burst_source : public Base
{
public:
    /// `queue_length` is in packets. Their bytes have a bound in any case. `pace` is the most
    /// seconds of samples in a second of the clock, and may be infinite.
    explicit burst_source(std::unique_ptr<dsp::BurstWriter> kernel,
                          std::optional<int64_t> queue_length = std::nullopt,
                          std::optional<double> pace = std::nullopt);

    /// Queues a packet, from any thread. Throws if it is too long, or the queue is full. `time`
    /// is that of the burst's first chirp sample.
    void send(dsp::Bytes payload, std::optional<RadioTime> time = std::nullopt);
    /// Ends the stream after the packets that are queued.
    void close();
    size_t waiting() const;
    /// The packets that found the queue full, or missed their time in a paced stream.
    uint64_t dropped() const;
    double level_dbfs() const { return d_kernel->level_dbfs(); }

    bool start() override;

private:
    using Clock = std::chrono::steady_clock;
    using Seconds = std::chrono::duration<double>;

    struct Packet
    {
        dsp::Bytes payload;
        uint32_t sequence;
        std::optional<RadioTime> time;
    };

    int process(int room, int, gr_vector_const_void_star&, gr_vector_void_star& out) override;
    void take(const pmt::pmt_t& pdu);
    bool load_next();
    bool place(std::optional<RadioTime> chirp_time);
    int wait_for_clock(int room);
    int write_burst(int room, gr_vector_void_star& out);
    int write_gap(int room, gr_vector_void_star& out);
    double radio_rate_hz() const;
    RadioTime first_sample_time(RadioTime chirp_time);
    void tag_all(uint64_t offset, const char* key, const pmt::pmt_t& value);

    std::unique_ptr<dsp::BurstWriter> d_kernel;
    size_t d_queue_length;
    std::optional<double> d_pace;
    std::chrono::time_point<Clock, Seconds> d_due; ///< when a paced stream's next sample is
    uint64_t d_burst_start = 0; ///< of the packet in the kernel, in a paced stream
    std::vector<gr_complex*> d_out;
    Packet d_packet{}; ///< the one in the kernel
    bool d_warned_of_rate = false, d_warned_of_drops = false, d_warned_of_lateness = false;

    mutable std::mutex d_mutex; ///< guards the rest
    std::weak_ptr<gr::block_detail> d_running;
    std::deque<Packet> d_queue;
    size_t d_queued_bytes = 0;
    uint64_t d_dropped = 0;
    uint32_t d_sequence = 0;
    bool d_closed = false;
};

} // namespace gr::mpdd
