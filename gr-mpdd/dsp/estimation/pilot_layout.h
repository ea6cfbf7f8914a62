#pragma once

#include "comb_pilots.h"
#include "embedded_pilot.h"
#include "pilot_pattern.h"
#include <array>
#include <variant>

namespace gr::mpdd::dsp {

/// In the order of `PilotLayout::Pattern`.
constexpr std::array<const char*, 3> estimator_names{ "iterative", "embedded", "comb" };

/// What both ends of a link without bursts must agree on, beside the frame.
struct PilotOptions
{
    int64_t streams = 1; ///< sent ones
    std::string method = estimator_names[0];
    std::optional<double> pilot_share; ///< an embedded pilot takes none
};

/// Where the data and the known symbols lie in each frame, for one method of estimation.
///
/// A guard's zeros and a boosted pilot are no points of the constellation, so no LLRs describe
/// them. Each known symbol therefore has a stand-in that is a point, and the priors tell of that.
class PilotLayout
{
public:
    using Pattern = std::variant<PilotPattern, EmbeddedPilot, CombPilots>;
    /// Streams are stacked, and the data's places hold zeros.
    struct Known
    {
        std::vector<Sample> sent, stand_ins;
        std::vector<float> priors;
        std::vector<int> data_places; ///< the same in all streams
    };

    PilotLayout(const Frame& frame, const PilotOptions& options);

    const Frame& frame() const { return d_frame; }
    int streams() const { return d_streams; }
    const Pattern& pattern() const { return d_pattern; }
    /// In each stream of a frame.
    int data_symbols() const { return static_cast<int>(d_known.data_places.size()); }

    /// For the frame of that index, until the next call. Only the iterative method's pilots move.
    const Known& known(uint32_t index);
    /// One stream's whole frame, from its data symbols.
    void insert(uint32_t index, int stream, const Sample* data, Sample* symbols);

private:
    void follow_priors();
    void lay_out_fixed();

    Frame d_frame;
    int d_streams;
    Pattern d_pattern;
    Known d_known;
    std::optional<uint32_t> d_index;
};

} // namespace gr::mpdd::dsp
