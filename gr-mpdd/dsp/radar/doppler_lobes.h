#pragma once

#include <cstdint>
#include <vector>

namespace gr::mpdd::dsp {

/// A sidelobe of the ambiguity function along Doppler.
struct DopplerLobe
{
    double doppler; ///< from the main lobe, in turns a sample
    double level;   ///< its power, where the main lobe has 1
};

/// Those of frames at these starts, which rise from 0, up to a Doppler of `widest`.
std::vector<DopplerLobe>
doppler_lobes(const std::vector<uint64_t>& starts, int symbols, double widest);

} // namespace gr::mpdd::dsp
