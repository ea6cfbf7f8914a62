#pragma once

#include "base.h"
#include "../dsp/burst/assembler.h"

namespace gr::mpdd {

/// A detector's soft bits in, with the tags of `burst_sync`; "packets" and "stats" messages out.
class packet_sink : public Base
{
public:
    explicit packet_sink(const dsp::BurstFormat& format);

    dsp::PacketCounts counts() const;
    bool stop() override;

private:
    int process(int, int available, gr_vector_const_void_star& in, gr_vector_void_star&) override;
    void publish_stats();

    int d_frame_bits; ///< on each stream
    pmt::pmt_t d_report = pmt::make_dict();
    std::vector<const float*> d_in;
    mutable std::mutex d_mutex; ///< guards the kernel
    dsp::PacketAssembler d_kernel;
};

} // namespace gr::mpdd
