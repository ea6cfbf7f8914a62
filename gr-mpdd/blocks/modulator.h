#pragma once

#include "base.h"
#include "../dsp/modem.h"

namespace gr::mpdd {

/// N symbols in, prefix + N samples out, on each stream. Writes `mpdd_frame` on the first sample.
/// A burst's tags go to the ends of their frame, since a radio must send all of it.
class modulator : public Base
{
public:
    modulator(const dsp::Frame& frame, int64_t streams);

private:
    int process(int room,
                int available,
                gr_vector_const_void_star& in,
                gr_vector_void_star& out) override;

    dsp::Frame d_frame;
    dsp::Modem d_modem;
};

} // namespace gr::mpdd
