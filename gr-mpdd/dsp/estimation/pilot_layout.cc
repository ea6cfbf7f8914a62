#include "pilot_layout.h"

#include "../core/checks.h"
#include "../core/size_limits.h"
#include "../fec/scrambler.h"
#include <algorithm>

namespace gr::mpdd::dsp {
namespace {

PilotLayout::Pattern pattern_of(const Frame& frame, int streams, const PilotOptions& options)
{
    const std::string method = estimator_names[choice("method", options.method, estimator_names)];
    const double share = options.pilot_share.value_or(PilotPattern::usual_share);
    if (method == "embedded") {
        require(!options.pilot_share, "pilot_share", share,
                "left out for an embedded pilot, whose guard follows from the frame");
        return EmbeddedPilot(frame, streams);
    }
    const int parts = PilotPattern::parts_of(share);
    if (method == "comb")
        return CombPilots(frame, streams, share);
    const char* reason = " for the iterative method";
    require(frame.symbols() >= limits::min_burst_symbols, "symbols", frame.symbols(), "at least ",
            limits::min_burst_symbols, reason);
    require(frame.prefix() <= limits::max_burst_prefix, "prefix", frame.prefix(), "at most ",
            limits::max_burst_prefix, reason);
    require(streams <= limits::max_burst_tx, "the number of sent streams", streams, "at most ",
            limits::max_burst_tx, reason);
    return PilotPattern(frame.symbols(), frame.constellation().bits(), parts);
}

} // namespace

PilotLayout::PilotLayout(const Frame& frame, const PilotOptions& options)
    : d_frame(frame),
      d_streams(in_range("the number of sent streams", options.streams, 1, limits::max_streams)),
      d_pattern(pattern_of(frame, d_streams, options))
{
    d_known.priors.resize(d_streams * frame.symbols() * frame.constellation().bits());
    if (std::holds_alternative<PilotPattern>(d_pattern))
        known(0);
    else
        lay_out_fixed();
}

/// Fills in the stand-ins and the data's places.
void PilotLayout::follow_priors()
{
    const std::vector<Complex> points = d_frame.constellation().points();
    const int size = d_frame.symbols(), width = d_frame.constellation().bits();
    d_known.stand_ins.assign(d_streams * size, 0);
    d_known.data_places.clear();
    for (int m = 0; m < d_streams * size; ++m) {
        const float* llrs = &d_known.priors[m * width];
        int point = 0;
        for (int bit = 0; bit < width; ++bit)
            point = point << 1 | (llrs[bit] > 0);
        if (llrs[0] != 0)
            d_known.stand_ins[m] = Sample(points[point]);
        else if (m < size)
            d_known.data_places.push_back(m);
    }
}

void PilotLayout::lay_out_fixed()
{
    const int size = d_frame.symbols(), width = d_frame.constellation().bits();
    const auto* embedded = std::get_if<EmbeddedPilot>(&d_pattern);
    const auto* comb = std::get_if<CombPilots>(&d_pattern);
    std::vector<bool> taken(size);
    for (int m = 0; embedded && m < size; ++m)
        taken[m] = embedded->is_guard(m);
    for (int t = 0; comb && t < d_streams; ++t)
        for (int pilot = 0; pilot < comb->count(); ++pilot)
            taken[comb->place(t, pilot)] = true;
    Scrambler bits(Scrambler::pilot_symbols, 0);
    for (size_t i = 0; i < d_known.priors.size(); ++i)
        if (taken[i / width % size])
            d_known.priors[i] = bits.next() ? INFINITY : -INFINITY;
    follow_priors();

    d_known.sent.assign(d_streams * size, 0);
    for (int t = 0; t < d_streams; ++t) {
        if (embedded)
            d_known.sent[t * size + embedded->place(t)] = static_cast<float>(embedded->amplitude());
        // A comb's pilots have one modulus, and the energy of the zeros beside them.
        for (int pilot = 0; comb && pilot < comb->count(); ++pilot) {
            const int m = t * size + comb->place(t, pilot);
            const Complex point(d_known.stand_ins[m]);
            const double scale = std::sqrt(d_streams / std::norm(point));
            d_known.sent[m] = Sample(std::fabs(scale - 1) < 1e-6 ? point : scale * point);
        }
    }
}

const PilotLayout::Known& PilotLayout::known(uint32_t index)
{
    const auto* pattern = std::get_if<PilotPattern>(&d_pattern);
    if (pattern && d_index != index) {
        for (int t = 0; t < d_streams; ++t)
            pattern->priors(index, t, &d_known.priors[t * d_known.priors.size() / d_streams]);
        follow_priors();
        d_known.sent = d_known.stand_ins;
        d_index = index;
    }
    return d_known;
}

void PilotLayout::insert(uint32_t index, int stream, const Sample* data, Sample* symbols)
{
    const Known& frame = known(index);
    std::copy_n(&frame.sent[stream * d_frame.symbols()], d_frame.symbols(), symbols);
    for (const int place : frame.data_places)
        symbols[place] = *data++;
}

} // namespace gr::mpdd::dsp
