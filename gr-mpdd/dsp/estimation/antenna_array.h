#pragma once

#include "../path.h"
#include <array>

namespace gr::mpdd::dsp {

/// One end's array. From direction cosines u and v, stream s has the response
/// sum over e of weights[s][e] exp(j 2 pi (x[e] u + z[e] v)).
struct AntennaArray
{
    std::vector<std::array<double, 2>> positions_wl; ///< x and z
    std::vector<std::vector<Complex>> weights;       ///< none where each element is a stream
    /// How many samples later each stream was taken, as the beams of a scan are; or none.
    std::vector<double> dwell_starts;

    size_t streams() const { return weights.empty() ? positions_wl.size() : weights.size(); }
};

} // namespace gr::mpdd::dsp
