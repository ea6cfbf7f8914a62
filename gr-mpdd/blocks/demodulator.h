#pragma once

#include "base.h"
#include "../dsp/modem.h"

namespace gr::mpdd {

/// Prefix + N samples in, N symbols out, on each stream. It aligns to `mpdd_frame`, writes that tag
/// again with the frame's time, and moves `mpdd_csi` to the first frame that it covers in full.
class demodulator : public Base
{
public:
    demodulator(const dsp::Frame& frame, int64_t streams);

    void forecast(int noutput_items, gr_vector_int& required) override;

    /// Before the flowgraph starts: no frame begins earlier, as behind a channel of a long latency.
    void set_first_sample(uint64_t offset) { d_first_sample = offset; }

private:
    int process(int room,
                int available,
                gr_vector_const_void_star& in,
                gr_vector_void_star& out) override;
    void write_waiting_tags(uint64_t symbol, uint64_t first_sample);

    dsp::Frame d_frame;
    dsp::Modem d_modem;
    bool d_new_run = true;          ///< the next frame does not follow on from an earlier one
    std::optional<gr::tag_t> d_csi; ///< waits for the next frame
    std::vector<PortTag> d_carried; ///< other tags of dropped samples, which wait likewise
    uint64_t d_first_sample = 0;
};

} // namespace gr::mpdd
