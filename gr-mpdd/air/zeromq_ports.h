#pragma once

#include "dsp/burst/resampler.h"
#include "radio.h"
#include <deque>
#include <zmq.hpp>

namespace gr::mpdd::air {

/// One antenna and direction of a ZeroMQ node, and the samples that wait there.
class Port
{
public:
    Port(zmq::context_t& context, std::string address)
        : d_context(context), d_address(std::move(address))
    {
    }

    ~Port();

    const std::string& address() const { return d_address; }
    size_t queued() const { return d_queue.end() - d_read; }
    bool connected() const { return d_connected; }
    void watch(Watched& items);

    /// Whether time waits for it. A node sets that, and the program's leaving clears it.
    bool joined = false;

protected:
    struct Event
    {
        uint16_t kind;
        uint32_t fd;
    };
    void make_socket(zmq::socket_type type, int events);
    std::optional<Event> next_event();
    void clear_queue() { d_queue = dsp::SampleBuffer(d_read = 0); }
    const Sample* front() const { return d_queue.at(d_read); }
    void pop(size_t count) { d_queue.release(d_read += count); }

    zmq::context_t& d_context;
    std::string d_address;
    zmq::socket_t d_socket, d_monitor;
    bool d_connected = false;
    /// Whether the sockets must be read. ZeroMQ's descriptors tell only of a change, and a send can
    /// swallow that. Reading all sockets each time would cost the square of their number.
    bool d_stirred = true;
    dsp::SampleBuffer d_queue;

private:
    int64_t d_read = 0;
};

/// Connects to the REP socket of a program's transmitter, and asks it for samples.
class SenderPort : public Port
{
public:
    /// srsRAN's own limit is 3,072,000.
    static constexpr size_t longest_reply = 1 << 22;
    /// It asks for more while it has fewer. Longer queues would leave the processor's cache.
    static constexpr size_t enough = 1 << 15;

    SenderPort(zmq::context_t& context, std::string address);
    /// Returns what is wrong with a reply that it has dropped, if there is one.
    std::optional<std::string> exchange();
    /// Zeros make up for what is not there.
    void take(Sample* out, size_t count);

private:
    void connect();
    std::optional<std::string> take_reply(const std::vector<zmq::message_t>& frames);

    bool d_asked = false;
};

/// Listens for the REQ socket of a program's receiver, and answers it with samples.
class ReceiverPort : public Port
{
public:
    /// The 5G stacks take no more.
    static constexpr size_t longest_reply = 300000;
    /// A program may read this far behind what it has sent.
    static constexpr size_t most_queued = 1 << 19;

    ReceiverPort(zmq::context_t& context, std::string address);
    void exchange();
    void give(const Sample* samples, size_t count) { d_queue.append(samples, count); }
    /// The first is served, and the others wait for it to leave.
    size_t programs() const { return d_peers.size(); }

private:
    struct Peer
    {
        std::string identity;
        uint32_t fd;
        std::optional<size_t> wanted;
    };

    void read_events();
    void read_requests();
    bool can_answer() const;
    void answer();
    void forget(uint32_t fd);

    std::set<uint32_t> d_open;
    std::deque<Peer> d_peers;
};

} // namespace gr::mpdd::air
