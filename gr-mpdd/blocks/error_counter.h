#pragma once

#include <gnuradio/io_signature.h>
#include <gnuradio/sync_block.h>
#include <atomic>

namespace gr::mpdd {

/// Counts the bytes that differ between two streams. It serves `run_link`, where the stock BER
/// block, which makes a call for each byte, would take some 7% of a fast link's time.
class error_counter : public gr::sync_block
{
public:
    error_counter()
        : gr::sync_block("mpdd_error_counter",
                         gr::io_signature::make(2, 2, 1),
                         gr::io_signature::make(0, 0, 0))
    {
    }

    uint64_t bits() const { return d_bits; }
    uint64_t errors() const { return d_errors; }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star&) override
    {
        const auto *sent = static_cast<const uint8_t*>(in[0]),
                   *found = static_cast<const uint8_t*>(in[1]);
        int wrong = 0;
        for (int i = 0; i < count; ++i)
            wrong += sent[i] != found[i];
        d_errors += wrong;
        d_bits += count;
        return count;
    }

private:
    std::atomic<uint64_t> d_bits{ 0 }, d_errors{ 0 };
};

} // namespace gr::mpdd
