#pragma once

#include "base.h"
#include "../dsp/burst/writer.h"
#include <deque>

namespace gr::mpdd {

/// PDUs in; bursts out, between the tags `tx_sob` and `tx_eob`.
class burst_source : public Base
{
public:
    explicit burst_source(std::unique_ptr<dsp::BurstWriter> kernel);

    /// Queues a packet, from any thread. Throws if it is too long, or too much is waiting.
    void send(dsp::Bytes payload, const pmt::pmt_t& time = pmt::PMT_NIL);
    /// Ends the stream after the packets that are queued.
    void close();
    size_t waiting() const;

private:
    struct Packet
    {
        dsp::Bytes payload;
        uint32_t sequence;
        pmt::pmt_t time;
    };

    int process(int room, int, gr_vector_const_void_star&, gr_vector_void_star& out) override;
    void take(const pmt::pmt_t& pdu);
    bool load_next();
    void tag_all(uint64_t offset, const char* key, const pmt::pmt_t& value);

    std::unique_ptr<dsp::BurstWriter> d_kernel;
    std::vector<gr_complex*> d_out;

    mutable std::mutex d_mutex; ///< guards the rest
    std::deque<Packet> d_queue;
    size_t d_queued_bytes = 0;
    uint32_t d_sequence = 0;
    bool d_closed = false;
};

} // namespace gr::mpdd
