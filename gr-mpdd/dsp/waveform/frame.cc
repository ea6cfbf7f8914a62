#include "../frame.h"

#include "../core/checks.h"
#include "../core/size_limits.h"
#include "../core/types.h"
#include "waveforms.h"
#include <algorithm>
#include <cmath>

namespace gr::mpdd::dsp {
namespace {

int within(const char* name, int64_t value, const char* bound_name, int bound)
{
    require(value >= 0 && value <= bound, name, value, "from 0 to ", bound_name, " (", bound, ")");
    return static_cast<int>(value);
}

double chirp_rate(const char* name, double value)
{
    require(std::isfinite(value), name, value, "a finite number");
    return value;
}

} // namespace

Frame::Frame(const FrameOptions& options)
    : d_entry(&entry_named("waveform", options.waveform, waveforms())),
      d_constellation(options.modulation),
      d_symbols(in_range("symbols", options.symbols, limits::min_symbols, limits::max_symbols)),
      d_prefix(
          within("prefix", options.prefix.value_or(std::min(16, d_symbols)), "symbols", d_symbols)),
      d_advance(within("advance", options.advance, "prefix", d_prefix)),
      d_max_doppler_bins(options.max_doppler_bins)
{
    require(d_max_doppler_bins >= 0 && d_max_doppler_bins <= limits::max_symbols / 2,
            "max_doppler_bins", d_max_doppler_bins, "from 0 to ", limits::max_symbols / 2);
    constexpr int guard_bins = 1;
    const double bins_per_delay = 2 * (std::ceil(d_max_doppler_bins) + guard_bins) + 1;
    const double c1 = chirp_rate("c1", options.c1.value_or(bins_per_delay / (2 * d_symbols)));
    const double c2 = chirp_rate("c2", options.c2.value_or(1 / (pi * d_symbols * d_symbols)));
    const int bins =
        in_range("doppler_bins",
                 options.doppler_bins.value_or(divisor_up_to(d_symbols, std::sqrt(d_symbols))), 1,
                 limits::max_symbols);

    d_transform = std::make_shared<Transform>(d_entry->transform({ d_symbols, c1, c2, bins }));
    d_c1 = d_entry->uses("c1") ? c1 : 0;
    d_c2 = d_entry->uses("c2") ? c2 : 0;
}

Frame Frame::with_modulation(const std::string& modulation) const
{
    Frame other = *this;
    other.d_constellation = Constellation(modulation);
    return other;
}

Waveform Frame::waveform() const { return d_entry->id; }
const char* Frame::waveform_name() const { return d_entry->name; }
int Frame::doppler_bins() const { return d_transform->dft_length; }

} // namespace gr::mpdd::dsp
