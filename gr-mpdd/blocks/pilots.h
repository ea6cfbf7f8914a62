#pragma once

#include "dsp/detector.h"
#include "dsp/estimation/pilot_layout.h"
#include "frame_counter.h"

namespace gr::mpdd {

/// Data symbols in; whole frames, with the pilots of `estimator`, out.
class pilot_inserter : public Base
{
public:
    explicit pilot_inserter(dsp::PilotLayout layout);

    int data_symbols() const { return d_layout.data_symbols(); }

private:
    int process(int room,
                int available,
                gr_vector_const_void_star& in,
                gr_vector_void_star& out) override;

    dsp::PilotLayout d_layout;
};

/// A detector's output in; the data's part of it out.
class pilot_remover : public Base
{
public:
    pilot_remover(dsp::PilotLayout layout, dsp::Output output);

private:
    int process(int room,
                int available,
                gr_vector_const_void_star& in,
                gr_vector_void_star& out) override;

    dsp::PilotLayout d_layout;
    int d_width; ///< items for each symbol
    FrameCounter d_counter;
};

} // namespace gr::mpdd
