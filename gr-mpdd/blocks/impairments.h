#pragma once

#include "base.h"
#include "dsp/emulator/impairments.h"

namespace gr::mpdd {

/// A radio's impairments in a stream. Each tag stays on its port, on the output sample nearest to
/// its own, and the samples that a clock offset holds back come out when the input ends.
class impairments : public Base
{
public:
    using Edit = std::function<void(dsp::ImpairmentSettings&)>;

    explicit impairments(std::unique_ptr<dsp::Impairments> kernel);

    dsp::Impairments& kernel() { return *d_kernel; }
    /// An edit that is wrong is logged, and changes nothing.
    bool update(const Edit& edit);

    void forecast(int noutput_items, gr_vector_int& required) override;

private:
    int process(int room,
                int available,
                gr_vector_const_void_star& in,
                gr_vector_void_star& out) override;
    bool input_ended();

    std::unique_ptr<dsp::Impairments> d_kernel;
    std::deque<PortTag> d_held_tags; ///< their offsets are in the kernel's count of inputs
    bool d_warned_of_csi = false;
    std::vector<const gr_complex*> d_in;
    std::vector<gr_complex*> d_out;
};

} // namespace gr::mpdd
