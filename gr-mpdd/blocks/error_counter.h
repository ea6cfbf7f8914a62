#pragma once

#include <gnuradio/io_signature.h>
#include <gnuradio/sync_block.h>
#include <atomic>

namespace gr::mpdd {

/// Counts the bits that differ between two streams of bytes. The stock BER block, which makes a
/// call for each byte, would take some 7% of a fast link's time.
class error_counter : public gr::sync_block
{
public:
    error_counter()
        : gr::sync_block("mpdd_error_counter",
                         gr::io_signature::make(2, 2, 1),
                         gr::io_signature::make(0, 0, 0))
    {
    }

    uint64_t items() const { return d_items; }
    uint64_t errors() const { return d_errors; }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star&) override
    {
        const auto *sent = static_cast<const uint8_t*>(in[0]),
                   *found = static_cast<const uint8_t*>(in[1]);
        int wrong = 0;
        for (int i = 0; i < count; ++i) { // In this form the count vectorises.
            uint8_t sums = sent[i] ^ found[i];
            sums -= sums >> 1 & 0x55;
            sums = (sums & 0x33) + (sums >> 2 & 0x33);
            wrong += static_cast<uint8_t>((sums + (sums >> 4)) & 0x0f);
        }
        d_errors += wrong;
        d_items += count;
        return count;
    }

private:
    std::atomic<uint64_t> d_items{ 0 }, d_errors{ 0 };
};

} // namespace gr::mpdd
