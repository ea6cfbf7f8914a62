#include "detectors.h"

#include "../core/checks.h"
#include "gabp.h"
#include "linear.h"

namespace gr::mpdd::dsp {
namespace {

template <class Class, auto... options>
std::unique_ptr<Algorithm> build(const BandedChannel& band, int tx, int rx)
{
    return std::make_unique<Class>(band, tx, rx, options...);
}

} // namespace

const std::vector<DetectorEntry>& detectors()
{
    using Kind = LinearDetector::Kind;
    static const std::vector<DetectorEntry> table{
        { "gabp", "GaBP", 20, 0.5, false, build<GabpDetector> },
        { "ep", "EP", 8, 0.9, false, build<LinearDetector, Kind::ep> },
        { "lmmse", "LMMSE", 1, 1, false, build<LinearDetector, Kind::lmmse> },
        { "zf", "Zero Forcing", 1, 1, false, build<LinearDetector, Kind::zf> },
        // The one-tap equaliser is LMMSE for a channel that is held still.
        { "one-tap", "One Tap", 1, 1, true, build<LinearDetector, Kind::lmmse> },
    };
    return table;
}

const DetectorEntry& detector_named(const std::string& name)
{
    return entry_named("algorithm", plain_name(name) == "mmse" ? "lmmse" : name, detectors());
}

} // namespace gr::mpdd::dsp
