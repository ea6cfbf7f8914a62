#pragma once

#include "algorithm.h"
#include <array>
#include <memory>

namespace gr::mpdd::dsp {

/// All that sets one detector apart from the others.
struct DetectorEntry
{
    const char* name;
    const char* label; ///< as Companion shows it
    int iterations;    ///< the default; 1 for a detector that does not iterate
    double damping;    ///< the default weight of each new message
    /// It takes each frame's mean channel, and counts the Doppler's interference as noise.
    bool ignores_doppler;
    std::unique_ptr<Algorithm> (*build)(const BandedChannel& band, int tx, int rx);

    bool iterates() const { return iterations > 1; }
};

/// The table of detectors, in the order of `Method`.
const std::vector<DetectorEntry>& detectors();

/// Throws, and lists the names, if there is none. "mmse" is LMMSE.
const DetectorEntry& detector_named(const std::string& name);

/// In the order of `Output`.
inline constexpr std::array output_names{ "bits", "llr", "symbols" };

} // namespace gr::mpdd::dsp
