#pragma once

#include "connection.h"
#include <atomic>
#include <complex>
#include <vector>

namespace gr::mpdd::soapy {

/// The driver's end of a stream: packets, and the program's sample format. Times are the air's.
/// The methods return what Soapy's do.
class Stream
{
public:
    static constexpr double cs16_full_scale = 32768;

    /// `request` opens it. The format is CS16, or else CF32.
    Stream(const std::string& folder, const wire::Request& request, bool cs16);

    bool sends() const { return d_sends; }
    uint64_t number() const { return d_number; }
    size_t mtu() const { return wire::max_samples / d_channels; }
    /// Starts a new activation, whose number it returns. What is left of the last is dropped.
    uint32_t next_epoch() { return ++d_epoch; }

    int read(void* const* buffers, size_t most, int& flags, long long& time_ns, long timeout_us);
    int
    write(const void* const* buffers, size_t count, int flags, long long time_ns, long timeout_us);
    int read_status(int& flags, long long& time_ns, long timeout_us);
    /// Ends the burst that is being sent, if there is one.
    void end_burst();

private:
    using Sample = std::complex<float>;

    int next_packet(long timeout_us);
    int gone(long timeout_us);

    Connection d_connection;
    const bool d_sends, d_cs16;
    const size_t d_channels;
    uint64_t d_number;
    std::atomic<uint32_t> d_epoch{ 0 };
    std::atomic<bool> d_in_burst{ false }, d_told{ false };
    wire::Header d_header{};
    std::vector<Sample> d_samples;
    size_t d_count = 0, d_done = 0;
};

} // namespace gr::mpdd::soapy
