#pragma once

#include "chain.h"
#include "radio.h"
#include <deque>

namespace gr::mpdd::air {

/// One direction of a Soapy node, while a program has it open.
class Stream
{
public:
    Stream(const NodeSettings& node,
           const Band& band,
           NodeStatus& status,
           const wire::Request& request,
           wire::Descriptor socket);

    bool is_open() const { return static_cast<bool>(d_socket); }
    bool is_active() const { return d_chain.has_value(); }

protected:
    /// Returns whether its samples are numbered anew, which a new frequency alone does not cause.
    bool set_tuning(const wire::Tuning& tuning, dsp::End end, uint64_t now, bool starts);
    int64_t sample_at(int64_t time_ns) const;
    wire::Header header_at(int64_t sample, uint32_t flags) const;

    const NodeSettings& d_node;
    const Band& d_band;
    NodeStatus& d_status;
    wire::Descriptor d_socket;
    std::vector<int> d_antennas;
    wire::Tuning d_tuning;
    std::optional<Chain> d_chain;
};

/// Puts a program's packets on the air: each at its time, or else after the last.
class TxStream : public Stream
{
public:
    using Stream::Stream;

    void tune(const wire::Tuning& tuning, uint64_t now, bool starts);
    void watch(Watched& items) const;
    void exchange();
    /// How far the air can go before a burst runs dry.
    size_t ready(size_t most);
    /// Lets it run dry.
    void excuse() { d_excused = true; }
    const Sample* const* send(size_t count);
    /// Closed, and all has gone out.
    bool is_spent() const;
    /// The samples that wait to go out.
    size_t unsent() const;

private:
    struct Packet
    {
        wire::Header header;
        std::vector<Sample> samples;
        size_t count, done = 0;
        std::optional<int64_t> next; ///< where its next sample goes, once that is settled
    };

    bool has_room() const;
    void pop();
    /// Drops what is late, and returns the first packet with its place settled.
    Packet* front(int64_t sample);
    void fill(Sample* const* out, size_t count);
    void report(uint32_t flag, int64_t sample);

    std::deque<Packet> d_queue;
    size_t d_queued = 0;
    int64_t d_end = INT64_MIN; ///< of what was last sent
    bool d_in_burst = false, d_drops_burst = false, d_excused = false;
    Streams d_samples{ d_node.streams };
};

/// Hands a program what its node hears, in packets with their times.
class RxStream : public Stream
{
public:
    using Stream::Stream;

    void tune(const wire::Tuning& tuning, uint64_t now);
    void activate(const wire::Request& request, uint64_t now);
    void deactivate();
    void watch(Watched& items) const;
    void exchange();
    /// Whether the next samples would be the first to be lost.
    bool is_full() const;
    void excuse() { d_excused = true; }
    void hear(Sample* const* samples, size_t count);
    bool drained() const { return d_queue.empty(); }

private:
    struct Packet
    {
        wire::Header header;
        std::vector<Sample> samples;
    };

    size_t capacity() const;
    void enqueue(int64_t sample, uint32_t flags, std::vector<Sample> samples);

    std::deque<Packet> d_queue;
    size_t d_queued = 0;
    uint32_t d_epoch = 0;
    std::optional<int64_t> d_start_ns;
    std::optional<uint64_t> d_left;
    bool d_overflows = false, d_excused = false;
};

} // namespace gr::mpdd::air
