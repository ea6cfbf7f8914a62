#pragma once

#include "radar_signal.h"

namespace gr::mpdd::dsp {

/// Where the sent signal was heard.
struct Acquisition
{
    int64_t heard; ///< an index into the samples that were searched
    int64_t sent;  ///< the sent sample that lies there, within the signal's period
    double power;  ///< of the correlation with the sync frames
};

/// So many samples hold the sync frames and those after them, wherever they start.
int64_t acquisition_samples(const RadarSignal& signal);

/// Code acquisition in two stages, on the matched filter's output at the frame's rate. A
/// correlation with the sync frames gives the timing within a superframe. The symbols after them
/// are then correlated with those of each superframe of the period. Neither the time nor the memory
/// depends on the latency.
std::optional<Acquisition> acquire(RadarSignal& signal, const Sample* heard);

} // namespace gr::mpdd::dsp
