#include "pilot_pattern.h"

#include "../core/checks.h"
#include "../core/size_limits.h"
#include "../fec/scrambler.h"
#include <algorithm>

namespace gr::mpdd::dsp {
namespace {

Scrambler pilot_bits(uint32_t index, int stream)
{
    return Scrambler(Scrambler::pilot_symbols, index * limits::max_streams + stream);
}

} // namespace

int PilotPattern::parts_of(double pilot_share)
{
    require(pilot_share >= 0.02 && pilot_share <= 0.5, "pilot_share", pilot_share,
            "from 0.02 to 0.5");
    return static_cast<int>(std::lround(pilot_share * parts));
}

PilotPattern::PilotPattern(int symbols, int bits_per_symbol, int share_parts)
    : d_symbols(symbols),
      d_width(bits_per_symbol),
      d_count(share_parts ? std::max((symbols * share_parts + parts / 2) / parts, 1) : 0)
{
}

/// Calls `visit(bit, is_pilot)` in order. The start moves by the golden ratio of the spacing.
template <class Visit>
void PilotPattern::for_each_bit(uint32_t index, Visit visit) const
{
    int phase = static_cast<int>(uint64_t{ index * 2654435769u } * d_symbols >> 32);
    for (int m = 0; m < d_symbols; ++m) {
        for (int bit = 0; bit < d_width; ++bit)
            visit(m * d_width + bit, phase < d_count);
        phase += d_count - (phase + d_count >= d_symbols ? d_symbols : 0);
    }
}

void PilotPattern::insert(uint32_t index, int stream, const uint8_t* data, uint8_t* bits) const
{
    Scrambler pilots = pilot_bits(index, stream);
    for_each_bit(index, [&](int i, bool known) { bits[i] = known ? pilots.next() : *data++; });
}

void PilotPattern::priors(uint32_t index, int stream, float* llrs, const float* data) const
{
    Scrambler pilots = pilot_bits(index, stream);
    for_each_bit(index, [&](int i, bool known) {
        llrs[i] = known ? (2 * pilots.next() - 1) * INFINITY : data ? *data++ : 0;
    });
}

void PilotPattern::extract(uint32_t index, const float* llrs, float* data) const
{
    for_each_bit(index, [&](int i, bool known) {
        if (!known)
            *data++ = llrs[i];
    });
}

} // namespace gr::mpdd::dsp
