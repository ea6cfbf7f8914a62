#pragma once

#include "dsp/estimation/estimator.h"
#include "frame_counter.h"

namespace gr::mpdd {

/// Demodulated frames in; the same frames out, with `mpdd_csi` and `mpdd_priors` for a detector.
class estimator : public Base
{
public:
    explicit estimator(std::unique_ptr<dsp::Estimator> kernel);

    bool start() override;
    void forecast(int noutput_items, gr_vector_int& required) override;

private:
    int process(int room,
                int available,
                gr_vector_const_void_star& in,
                gr_vector_void_star& out) override;
    bool input_ended() const;
    void read_frames(int available, gr_vector_const_void_star& in);
    void write_frame(int place, gr_vector_void_star& out);

    std::unique_ptr<dsp::Estimator> d_kernel;
    int d_size;
    FrameCounter d_counter;
    /// Those of each frame in the kernel, with offsets from the frame's first symbol.
    std::deque<std::vector<PortTag>> d_held_tags;
    std::vector<PortTag> d_next_tags;
};

} // namespace gr::mpdd
