#include "stream.h"

#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>
#include <SoapySDR/Logger.hpp>
#include <chrono>
#include <cmath>
#include <sys/uio.h>
#include <thread>

namespace gr::mpdd::soapy {

Stream::Stream(const std::string& folder, const wire::Request& request, bool cs16)
    : d_connection(folder),
      d_sends(request.sends),
      d_cs16(cs16),
      d_channels(request.channels),
      d_number(d_connection.ask(request).stream),
      d_samples(wire::max_samples)
{
}

int Stream::gone(long timeout_us)
{
    if (!d_told.exchange(true))
        SoapySDR::log(SOAPY_SDR_ERROR, d_connection.farewell());
    // Programs try again at once, and would spin.
    std::this_thread::sleep_for(std::chrono::microseconds(std::min(timeout_us, 100000L)));
    return SOAPY_SDR_STREAM_ERROR;
}

/// 0 once it has one of this activation.
int Stream::next_packet(long timeout_us)
{
    do {
        if (!d_connection.wait(POLLIN, timeout_us))
            return SOAPY_SDR_TIMEOUT;
        iovec parts[] = { { &d_header, sizeof(d_header) },
                          { d_samples.data(), d_samples.size() * sizeof(Sample) } };
        const ssize_t size = readv(d_connection.fd(), parts, 2);
        d_count = d_done = 0;
        if (size < static_cast<ssize_t>(sizeof(d_header)))
            return gone(timeout_us);
        d_count = (size - sizeof(d_header)) / sizeof(Sample) / d_channels;
    } while (d_header.epoch != d_epoch);
    return 0;
}

int Stream::read(void* const* buffers, size_t most, int& flags, long long& time_ns, long timeout_us)
{
    flags = 0;
    if (d_done == d_count || d_header.epoch != d_epoch)
        if (const int fault = next_packet(timeout_us))
            return fault;
    time_ns = d_header.time_ns + std::llround(d_done * 1e9 / d_header.rate_hz);
    flags = SOAPY_SDR_HAS_TIME;
    if (const uint32_t fault = d_header.flags & (wire::overflow | wire::late)) {
        d_header.flags &= ~fault;
        return fault == wire::late ? SOAPY_SDR_TIME_ERROR : SOAPY_SDR_OVERFLOW;
    }
    const size_t count = std::min(most, d_count - d_done);
    for (size_t c = 0; c < d_channels; ++c) {
        const auto* parts = reinterpret_cast<const float*>(&d_samples[c * d_count + d_done]);
        if (d_cs16)
            std::transform(parts, parts + 2 * count, static_cast<int16_t*>(buffers[c]),
                           [](float part) {
                               return std::lrint(
                                   std::clamp<float>(part * cs16_full_scale, INT16_MIN, INT16_MAX));
                           });
        else
            std::memcpy(buffers[c], parts, count * sizeof(Sample));
    }
    if ((d_done += count) < d_count)
        flags |= SOAPY_SDR_MORE_FRAGMENTS;
    else if (d_header.flags & wire::ends_burst)
        flags |= SOAPY_SDR_END_BURST;
    return count;
}

int Stream::write(
    const void* const* buffers, size_t count, int flags, long long time_ns, long timeout_us)
{
    const size_t part = std::min(count, mtu());
    const bool ends = flags & SOAPY_SDR_END_BURST && part == count;
    wire::Header header{ wire::timed * !!(flags & SOAPY_SDR_HAS_TIME) | wire::ends_burst * ends, 0,
                         time_ns, 0 };
    if (part == 0 && !header.flags)
        return 0;
    iovec parts[1 + wire::max_channels] = { { &header, sizeof(header) } };
    for (size_t c = 0; c < d_channels && part > 0; ++c) {
        parts[1 + c] = { const_cast<void*>(buffers[c]), part * sizeof(Sample) };
        if (d_cs16) {
            const auto* given = static_cast<const int16_t*>(buffers[c]);
            parts[1 + c].iov_base = &d_samples[c * part];
            std::transform(given, given + 2 * part, reinterpret_cast<float*>(&d_samples[c * part]),
                           [](int16_t value) { return value / cs16_full_scale; });
        }
    }
    msghdr message{};
    message.msg_iov = parts;
    message.msg_iovlen = 1 + d_channels;
    for (bool waited = false; sendmsg(d_connection.fd(), &message, MSG_DONTWAIT | MSG_NOSIGNAL) < 0;
         waited = true) {
        if (errno != EAGAIN)
            return gone(timeout_us);
        if (waited)
            return SOAPY_SDR_TIMEOUT;
        d_connection.wait(POLLOUT, timeout_us);
    }
    d_in_burst = !ends;
    return part;
}

void Stream::end_burst()
{
    if (d_in_burst && !d_told)
        write(nullptr, 0, SOAPY_SDR_END_BURST, 0, 200000);
}

int Stream::read_status(int& flags, long long& time_ns, long timeout_us)
{
    flags = 0;
    if (!d_connection.wait(POLLIN, timeout_us))
        return SOAPY_SDR_TIMEOUT;
    wire::Header report;
    if (recv(d_connection.fd(), &report, sizeof(report), 0) != sizeof(report))
        return gone(timeout_us);
    time_ns = report.time_ns;
    flags = SOAPY_SDR_HAS_TIME | (report.flags & wire::ends_burst ? SOAPY_SDR_END_BURST : 0);
    return report.flags & wire::late        ? SOAPY_SDR_TIME_ERROR
           : report.flags & wire::underflow ? SOAPY_SDR_UNDERFLOW
                                            : 0;
}

} // namespace gr::mpdd::soapy
