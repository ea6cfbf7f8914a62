#include "../frame.h"

#include "../core/checks.h"
#include "../core/size_limits.h"
#include <algorithm>
#include <cmath>

namespace gr::mpdd::dsp {
namespace {

constexpr std::array waveform_names{ "ofdm", "otfs", "afdm" };

int divisor_up_to(int symbols, double most)
{
    int divisor = static_cast<int>(std::clamp<double>(most, 1, symbols));
    while (symbols % divisor != 0)
        --divisor;
    return divisor;
}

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
    : d_waveform(static_cast<Waveform>(choice("waveform", options.waveform, waveform_names))),
      d_constellation(options.modulation),
      d_symbols(in_range("symbols", options.symbols, limits::min_symbols, limits::max_symbols)),
      d_prefix(
          within("prefix", options.prefix.value_or(std::min(16, d_symbols)), "symbols", d_symbols)),
      d_advance(within("advance", options.advance, "prefix", d_prefix)),
      d_max_doppler_bins(options.max_doppler_bins),
      d_doppler_bins(d_symbols)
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

    if (d_waveform == Waveform::afdm) {
        d_c1 = c1;
        d_c2 = c2;
    } else if (d_waveform == Waveform::otfs) {
        require(d_symbols % bins == 0, "doppler_bins", bins, "a divisor of symbols (", d_symbols,
                "), such as ", divisor_up_to(d_symbols, bins));
        d_doppler_bins = bins;
    }
}

Frame Frame::with_modulation(const std::string& modulation) const
{
    Frame other = *this;
    other.d_constellation = Constellation(modulation);
    return other;
}

const char* Frame::waveform_name() const { return waveform_names[static_cast<int>(d_waveform)]; }

} // namespace gr::mpdd::dsp
