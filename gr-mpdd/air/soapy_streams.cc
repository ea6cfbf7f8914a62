#include "soapy_streams.h"

#include <cerrno>
#include <sys/uio.h>

namespace gr::mpdd::air {
namespace {

/// A radio's buffers. A steady transmitter keeps its own full, so that one is also its latency.
constexpr double tx_buffer_s = 0.1, rx_buffer_s = 0.5;
constexpr size_t most_buffered = 1 << 23;
/// A burst without a time starts this long after it comes, so that its rest can catch up.
constexpr double burst_lead_s = 0.02;
/// What a packet counts for beside its samples.
constexpr size_t packet_overhead = 8;

size_t buffer_samples(double seconds, double rate_hz)
{
    return std::clamp<double>(seconds * rate_hz, 2 * wire::max_samples, most_buffered);
}

ssize_t send_packet(int fd, wire::Header header, std::vector<Sample>& samples)
{
    iovec parts[] = { { &header, sizeof(header) },
                      { samples.data(), samples.size() * sizeof(Sample) } };
    msghdr message{};
    message.msg_iov = parts;
    message.msg_iovlen = 2;
    return sendmsg(fd, &message, MSG_DONTWAIT | MSG_NOSIGNAL);
}

} // namespace

Stream::Stream(const NodeSettings& node,
               const Band& band,
               NodeStatus& status,
               const wire::Request& request,
               wire::Descriptor socket)
    : d_node(node),
      d_band(band),
      d_status(status),
      d_socket(std::move(socket)),
      d_antennas(request.antennas, request.antennas + request.channels),
      d_tuning(request.tuning)
{
}

bool Stream::set_tuning(const wire::Tuning& tuning, dsp::End end, uint64_t now, bool starts)
{
    const bool retunes =
        tuning.rate_hz != d_tuning.rate_hz || tuning.frequency_hz != d_tuning.frequency_hz;
    const bool anew = d_chain ? retunes : starts;
    std::optional<int64_t> resumed;
    if (d_chain && tuning.rate_hz == d_tuning.rate_hz)
        resumed = d_chain->cursor();
    if (anew)
        d_chain.emplace(Chain(d_node, d_band, end, tuning, now, resumed));
    else if (d_chain)
        d_chain->adjust(tuning);
    d_tuning = tuning;
    return anew && !resumed;
}

int64_t Stream::sample_at(int64_t time_ns) const
{
    return std::llround(std::clamp(time_ns * 1e-9L * d_tuning.rate_hz, -0x1p62L, 0x1p62L));
}

wire::Header Stream::header_at(int64_t sample, uint32_t flags) const
{
    return { flags | wire::timed, 0, std::llround(sample * 1e9L / d_tuning.rate_hz),
             d_tuning.rate_hz };
}

void TxStream::tune(const wire::Tuning& tuning, uint64_t now, bool starts)
{
    if (!set_tuning(tuning, dsp::End::tx, now, starts))
        return;
    d_end = d_in_burst ? d_chain->cursor() : INT64_MIN;
    if (!d_queue.empty()) {
        d_queue.front().next.reset();
        if (d_queue.front().done > 0)
            d_queue.front().header.flags &= ~wire::timed;
    }
}

bool TxStream::has_room() const { return d_queued < buffer_samples(tx_buffer_s, d_tuning.rate_hz); }

void TxStream::watch(Watched& items) const
{
    // With no event asked for, a hang-up still shows.
    if (is_open())
        items.add(d_socket.fd(), POLLIN * has_room());
}

void TxStream::exchange()
{
    pollfd state{ d_socket.fd(), 0, 0 };
    const bool hung_up = poll(&state, 1, 0) > 0;
    Sample samples[wire::max_samples];
    while (is_open() && (hung_up || has_room())) {
        wire::Header header;
        iovec parts[] = { { &header, sizeof(header) }, { samples, sizeof(samples) } };
        const ssize_t size = readv(d_socket.fd(), parts, 2);
        // A program that leaves reports unread causes a reset, which comes before its last packets.
        if (size < 0 && errno == ECONNRESET)
            continue;
        if (size < 0 && errno == EAGAIN)
            return;
        if (size < static_cast<ssize_t>(sizeof(header))) {
            d_socket = wire::Descriptor();
            return;
        }
        const size_t count = (size - sizeof(header)) / sizeof(Sample) / d_antennas.size();
        d_queue.push_back(
            { header, { samples, samples + count * d_antennas.size() }, count, 0, std::nullopt });
        d_queued += count + packet_overhead;
        d_excused = false;
    }
}

void TxStream::report(uint32_t flag, int64_t sample)
{
    std::vector<Sample> none;
    if (is_open()) // A program need not read them, and then they are dropped.
        send_packet(d_socket.fd(), header_at(sample, flag), none);
}

void TxStream::pop()
{
    d_queued -= d_queue.front().count + packet_overhead;
    d_queue.pop_front();
}

TxStream::Packet* TxStream::front(int64_t sample)
{
    for (; !d_queue.empty(); pop()) {
        Packet& packet = d_queue.front();
        if (packet.next)
            return &packet;
        if (packet.header.flags & wire::timed) {
            packet.next = sample_at(packet.header.time_ns);
            if ((d_drops_burst = *packet.next < sample)) {
                ++d_status.late_bursts;
                report(wire::late, *packet.next);
                d_in_burst = false;
            }
        } else {
            packet.next =
                sample + (d_end != sample) * std::llround(burst_lead_s * d_tuning.rate_hz);
        }
        if (!d_drops_burst)
            return &packet;
        d_drops_burst = !(packet.header.flags & wire::ends_burst);
    }
    return nullptr;
}

size_t TxStream::ready(size_t most)
{
    if (!d_chain || !is_open() || d_excused)
        return most;
    const int64_t cursor = d_chain->cursor();
    const Packet* first = front(cursor);
    if (first ? d_queue.back().header.flags & wire::ends_burst && has_room() : !d_in_burst)
        return most;
    const size_t lead = first ? std::min<int64_t>(*first->next - cursor, most_buffered) : 0;
    return std::min(most, d_chain->allowed(lead + unsent()));
}

void TxStream::fill(Sample* const* out, size_t count)
{
    const int64_t first = d_chain->cursor(), end = first + count;
    for (int64_t sample = first; sample < end;) {
        Packet* packet = front(sample);
        if (!packet) {
            if (std::exchange(d_in_burst, false) && is_open()) {
                ++d_status.underflows;
                report(wire::underflow, sample);
            }
            return;
        }
        if ((sample = *packet->next) >= end)
            return;
        const size_t part = std::min<size_t>(packet->count - packet->done, end - sample);
        for (size_t c = 0; c < d_antennas.size(); ++c)
            std::copy_n(packet->samples.data() + c * packet->count + packet->done, part,
                        out[d_antennas[c]] + (sample - first));
        packet->next = d_end = sample += part;
        d_in_burst = true;
        if ((packet->done += part) == packet->count) {
            if (packet->header.flags & wire::ends_burst) {
                d_in_burst = false;
                report(wire::ends_burst, sample);
            }
            pop();
        }
    }
}

const Sample* const* TxStream::send(size_t count)
{
    if (!d_chain)
        return nullptr;
    const size_t needed = d_chain->needed(count);
    Sample* const* samples = d_samples.zeros(needed);
    fill(samples, needed);
    return d_chain->send(samples, count, d_status.sent);
}

bool TxStream::is_spent() const
{
    return !is_open() &&
           (!d_chain ||
            (d_queue.empty() && d_chain->cursor() - static_cast<int64_t>(d_chain->span()) > d_end));
}

size_t TxStream::unsent() const
{
    return d_queue.empty() ? 0 : d_queued - d_queue.size() * packet_overhead - d_queue.front().done;
}

void RxStream::tune(const wire::Tuning& tuning, uint64_t now)
{
    set_tuning(tuning, dsp::End::rx, now, false);
}

void RxStream::activate(const wire::Request& request, uint64_t now)
{
    deactivate();
    set_tuning(request.tuning, dsp::End::rx, now, true);
    d_epoch = request.epoch;
    d_start_ns = request.has_time ? std::optional(request.time_ns) : std::nullopt;
    d_left = request.count ? std::optional(request.count) : std::nullopt;
    if (d_start_ns && sample_at(*d_start_ns) < d_chain->cursor()) {
        ++d_status.late_bursts;
        enqueue(d_chain->cursor(), wire::late, {});
        d_chain.reset();
    }
}

void RxStream::deactivate()
{
    d_chain.reset();
    d_queue.clear();
    d_queued = 0;
    d_overflows = d_excused = false;
}

size_t RxStream::capacity() const { return buffer_samples(rx_buffer_s, d_tuning.rate_hz); }

bool RxStream::is_full() const { return d_chain && d_queued >= capacity() && !d_excused; }

void RxStream::enqueue(int64_t sample, uint32_t flags, std::vector<Sample> samples)
{
    d_queued += samples.size() / d_antennas.size() + packet_overhead;
    d_queue.push_back({ header_at(sample, flags), std::move(samples) });
    d_queue.back().header.epoch = d_epoch;
}

void RxStream::hear(Sample* const* samples, size_t count)
{
    const int64_t first = d_chain->cursor();
    const Chain::Heard heard = d_chain->hear(samples, count, d_status.heard);
    size_t done =
        d_start_ns ? std::clamp<int64_t>(sample_at(*d_start_ns) - first, 0, heard.count) : 0;
    const size_t end = done + std::min<uint64_t>(heard.count - done, d_left.value_or(UINT64_MAX));
    if (done == end)
        return;
    const bool ends = d_left && (*d_left -= end - done) == 0;
    // After an overflow the reader gets a clear run.
    if (d_queued >= (d_overflows ? capacity() / 2 : capacity())) {
        d_status.overflows += !std::exchange(d_overflows, true);
        if (ends)
            enqueue(first + end, wire::overflow | wire::ends_burst, {});
        done = end;
    }
    while (done < end) {
        const size_t part = std::min(end - done, wire::max_samples / d_antennas.size());
        std::vector<Sample> packet;
        packet.reserve(part * d_antennas.size());
        for (const int antenna : d_antennas)
            packet.insert(packet.end(), heard.samples[antenna] + done,
                          heard.samples[antenna] + done + part);
        enqueue(first + done,
                wire::overflow * std::exchange(d_overflows, false) |
                    wire::ends_burst * (ends && done + part == end),
                std::move(packet));
        done += part;
    }
    if (ends)
        d_chain.reset();
}

void RxStream::watch(Watched& items) const { items.add(d_socket.fd(), POLLOUT * !drained()); }

void RxStream::exchange()
{
    pollfd state{ d_socket.fd(), 0, 0 };
    if (poll(&state, 1, 0) > 0) {
        d_socket = wire::Descriptor();
        return;
    }
    for (; !d_queue.empty(); d_queue.pop_front()) {
        Packet& packet = d_queue.front();
        if (send_packet(d_socket.fd(), packet.header, packet.samples) < 0)
            return;
        d_queued -= packet.samples.size() / d_antennas.size() + packet_overhead;
        d_excused = false;
    }
}

} // namespace gr::mpdd::air
