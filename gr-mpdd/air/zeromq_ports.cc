#include "zeromq_ports.h"

#include <atomic>
#include <cstring>
#include <zmq_addon.hpp>

namespace gr::mpdd::air {
namespace {

using Frames = std::vector<zmq::message_t>;

/// Empty if nothing waits.
Frames next_frames(zmq::socket_t& socket)
{
    Frames frames;
    (void)zmq::recv_multipart(socket, std::back_inserter(frames), zmq::recv_flags::dontwait);
    return frames;
}

constexpr auto more_follows = zmq::send_flags::sndmore | zmq::send_flags::dontwait;

} // namespace

void Port::make_socket(zmq::socket_type type, int events)
{
    static std::atomic<uint64_t> made;
    const std::string name = dsp::text("inproc://monitor-", made++);
    // ZeroMQ's thread would wait for ever to tell a monitor that is gone.
    if (d_socket)
        zmq_socket_monitor(d_socket.handle(), nullptr, 0);
    d_socket = zmq::socket_t(d_context, type);
    d_socket.set(zmq::sockopt::linger, 0);
    d_socket.set(zmq::sockopt::ipv6, d_address.find('[') != std::string::npos);
    if (zmq_socket_monitor(d_socket.handle(), name.c_str(), events) != 0)
        throw zmq::error_t();
    d_monitor = zmq::socket_t(d_context, zmq::socket_type::pair);
    d_monitor.set(zmq::sockopt::rcvhwm, 0);
    d_monitor.connect(name);
    d_stirred = true;
}

Port::~Port()
{
    if (d_socket)
        zmq_socket_monitor(d_socket.handle(), nullptr, 0);
}

std::optional<Port::Event> Port::next_event()
{
    const Frames frames = next_frames(d_monitor);
    if (frames.empty())
        return std::nullopt;
    Event event;
    std::memcpy(&event.kind, frames[0].data(), sizeof(event.kind));
    std::memcpy(&event.fd, frames[0].data<char>() + sizeof(event.kind), sizeof(event.fd));
    return event;
}

void Port::watch(Watched& items)
{
    for (zmq::socket_t* socket : { &d_socket, &d_monitor })
        items.add(socket->get(zmq::sockopt::fd), POLLIN, &d_stirred);
}

SenderPort::SenderPort(zmq::context_t& context, std::string address)
    : Port(context, std::move(address))
{
    connect();
}

/// A REQ socket would wait for ever for the reply of a program that has died.
void SenderPort::connect()
{
    make_socket(zmq::socket_type::dealer, ZMQ_EVENT_HANDSHAKE_SUCCEEDED | ZMQ_EVENT_DISCONNECTED);
    d_socket.set(zmq::sockopt::reconnect_ivl, 20);
    d_socket.set(zmq::sockopt::maxmsgsize, int64_t{ 1 } << 31);
    d_socket.connect(d_address);
    d_connected = d_asked = joined = false;
}

std::optional<std::string> SenderPort::take_reply(const Frames& frames)
{
    const size_t bytes = frames.back().size(), count = bytes / sizeof(Sample);
    if (frames.size() != 2)
        return dsp::text("has ", frames.size() - 1, " parts, where a REP socket's must have one");
    if (bytes % sizeof(Sample))
        return dsp::text("has ", bytes, " bytes, which is no whole number of complex float32 ",
                         "samples; in GNU Radio, set Pass Tags to No");
    if (count > longest_reply)
        return dsp::text("has ", count, " samples, and the limit is ", longest_reply);
    d_queue.append_bytes(frames.back().data(), count);
    return std::nullopt;
}

std::optional<std::string> SenderPort::exchange()
{
    const auto wants_more = [&] { return d_connected && !d_asked && queued() < enough; };
    std::optional<std::string> fault;
    const auto read = [&] {
        for (Frames frames; !(frames = next_frames(d_socket)).empty(); d_asked = false)
            if (const std::optional<std::string> cause = take_reply(frames))
                fault = cause;
    };
    for (d_stirred |= wants_more(); std::exchange(d_stirred, false);) {
        while (const std::optional<Event> event = next_event()) {
            if (event->kind == ZMQ_EVENT_DISCONNECTED) {
                read(); // That still goes out, unless another program comes first.
                connect();
            } else {
                d_connected = true;
                clear_queue();
            }
        }
        read();
        if (wants_more())
            d_stirred = d_asked = d_socket.send(zmq::message_t(), more_follows) &&
                                  d_socket.send(zmq::str_buffer("\xff"), zmq::send_flags::dontwait);
    }
    return fault;
}

void SenderPort::take(Sample* out, size_t count)
{
    const size_t there = joined || !d_connected ? std::min(count, queued()) : 0;
    if (there > 0)
        std::copy_n(front(), there, out);
    std::fill(out + there, out + count, 0);
    pop(there);
}

ReceiverPort::ReceiverPort(zmq::context_t& context, std::string address)
    : Port(context, std::move(address))
{
    make_socket(zmq::socket_type::router, ZMQ_EVENT_ACCEPTED | ZMQ_EVENT_DISCONNECTED);
    d_socket.set(zmq::sockopt::maxmsgsize, int64_t{ 1 } << 20);
    // The last reply of a run may still be on its way.
    d_socket.set(zmq::sockopt::linger, 500);
    d_socket.bind(d_address);
}

void ReceiverPort::forget(uint32_t fd)
{
    if (!d_peers.empty() && d_peers.front().fd == fd) {
        joined = false;
        clear_queue();
    }
    const auto is_gone = [&](const Peer& peer) { return peer.fd == fd; };
    d_peers.erase(std::remove_if(d_peers.begin(), d_peers.end(), is_gone), d_peers.end());
}

void ReceiverPort::read_events()
{
    while (const std::optional<Event> event = next_event()) {
        if (event->kind == ZMQ_EVENT_ACCEPTED) {
            d_open.insert(event->fd);
        } else {
            d_open.erase(event->fd);
            forget(event->fd);
        }
    }
}

void ReceiverPort::read_requests()
{
    for (Frames frames; !(frames = next_frames(d_socket)).empty();) {
        const uint32_t fd = zmq_msg_get(frames.back().handle(), ZMQ_SRCFD);
        if (!d_open.count(fd))
            read_events();
        if (!d_open.count(fd))
            continue;
        const std::string identity = frames[0].to_string();
        auto peer = std::find_if(d_peers.begin(), d_peers.end(),
                                 [&](const Peer& each) { return each.identity == identity; });
        if (peer == d_peers.end()) {
            forget(fd); // The number was a dead program's.
            peer = d_peers.insert(d_peers.end(), { identity, fd, {} });
        }
        // GNU Radio asks for a number of samples. Any other request means nothing.
        uint32_t wanted = 0;
        if (frames.back().size() == sizeof(wanted))
            std::memcpy(&wanted, frames.back().data(), sizeof(wanted));
        peer->wanted = wanted ? std::min<size_t>(wanted, longest_reply) : longest_reply;
    }
}

bool ReceiverPort::can_answer() const
{
    return !d_peers.empty() && d_peers.front().wanted && queued() > 0;
}

void ReceiverPort::answer()
{
    Peer& peer = d_peers.front();
    const size_t count = std::min(*std::exchange(peer.wanted, std::nullopt), queued());
    d_socket.send(zmq::buffer(peer.identity), more_follows);
    d_socket.send(zmq::message_t(), more_follows);
    d_socket.send(zmq::buffer(front(), count * sizeof(Sample)), zmq::send_flags::dontwait);
    pop(count);
}

void ReceiverPort::exchange()
{
    for (d_stirred |= can_answer(); std::exchange(d_stirred, false);) {
        read_events();
        read_requests();
        if ((d_stirred = can_answer()))
            answer();
    }
    d_connected = !d_peers.empty();
}

} // namespace gr::mpdd::air
