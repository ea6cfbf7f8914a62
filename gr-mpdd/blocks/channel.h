#pragma once

#include "base.h"
#include "dsp/channel.h"

namespace gr::mpdd {

/// The emulator in a stream: one output sample for each input sample. It moves tags by its latency,
/// and writes `mpdd_csi` on the first sample and wherever the channel changes.
class channel : public Base
{
public:
    explicit channel(std::unique_ptr<dsp::Channel> kernel);

    dsp::Channel& kernel() { return *d_kernel; }
    bool start() override;

private:
    int process(int room,
                int available,
                gr_vector_const_void_star& in,
                gr_vector_void_star& out) override;
    void announce(uint64_t offset, uint64_t first_sample);
    void obey(const pmt::pmt_t& command);

    std::unique_ptr<dsp::Channel> d_kernel;
    std::vector<const gr_complex*> d_in;
    std::vector<gr_complex*> d_out;
};

} // namespace gr::mpdd
