#pragma once

#include "../path.h"
#include <vector>

namespace gr::mpdd::dsp {

/// A pulse shape that was given or measured.
struct PulseValues
{
    using Values = std::vector<Complex>; ///< an odd number, with time 0 in the middle

    PulseValues(Values values, std::vector<Values> leakage = {})
        : values(std::move(values)), leakage(std::move(leakage))
    {
    }

    Values values;
    /// Responses that span a radio's leakage. They are removed with the static echoes.
    std::vector<Values> leakage;
};

} // namespace gr::mpdd::dsp
