#pragma once

#include "base.h"
#include "../dsp/transceiver/radar_signal.h"

namespace gr::mpdd {

/// The sending half of a radar transceiver: an endless stream for a radio, from its start in each
/// run.
class radar_source : public Base
{
public:
    radar_source(const dsp::BurstFormat& format, double level_dbfs)
        : Base("mpdd_radar_source", 0, 1, sizeof(gr_complex)), d_kernel(format, level_dbfs)
    {
    }

private:
    int process(int room, int, gr_vector_const_void_star&, gr_vector_void_star& out) override
    {
        d_kernel.read(nitems_written(0), room, static_cast<gr_complex*>(out[0]));
        return room;
    }

    dsp::RadarTransmitter d_kernel;
};

} // namespace gr::mpdd
