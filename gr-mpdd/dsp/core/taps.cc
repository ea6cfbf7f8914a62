#include "taps.h"

#include "checks.h"
#include "types.h"
#include <cmath>

namespace gr::mpdd::dsp {
namespace {

/// The Bessel function I0, by its series, since libc++ has no std::cyl_bessel_i.
double bessel_i0(double x)
{
    double sum = 1, term = 1;
    for (int k = 1; term > 1e-17 * sum; ++k) {
        term *= x * x / (4 * k * k);
        sum += term;
    }
    return sum;
}

constexpr int table_phases = 128;

/// All the taps at each fraction of a sample from 0 to 1, the oldest sample's first.
std::vector<float> polyphase_table(Interpolator kind)
{
    const int count = tap_count(kind);
    std::vector<float> table((table_phases + 1) * count);
    for (int phase = 0; phase <= table_phases; ++phase) {
        const Taps taps = taps_of(1.0 * phase / table_phases, kind);
        std::copy(taps.weights.begin(), taps.weights.end(),
                  std::reverse_iterator(&table[phase * count + count / 2 - taps.first] + 1));
    }
    return table;
}

} // namespace

const char* name_of(Interpolator kind) { return kind == Interpolator::wide ? "wide" : "standard"; }

Interpolator interpolator_named(const std::string& name)
{
    require(name == "wide" || name == "standard", "interpolator", name, "standard or wide");
    return name == "wide" ? Interpolator::wide : Interpolator::standard;
}

int tabulated_taps(double delay_samples, Interpolator kind, float* weights)
{
    static const std::vector<float> tables[] = { polyphase_table(Interpolator::standard),
                                                 polyphase_table(Interpolator::wide) };
    const int count = tap_count(kind);
    const double whole = std::floor(delay_samples), place = (delay_samples - whole) * table_phases;
    const int phase = std::min(static_cast<int>(place), table_phases - 1);
    const float* before = &tables[static_cast<int>(kind)][phase * count];
    const float share = static_cast<float>(place - phase);
    for (int i = 0; i < count; ++i)
        weights[i] = before[i] + share * (before[count + i] - before[i]);
    return static_cast<int>(whole) + count / 2;
}

bool is_whole(double delay_samples)
{
    return std::fabs(delay_samples - std::round(delay_samples)) <= 1e-6;
}

Taps taps_of(double delay_samples, Interpolator kind)
{
    if (is_whole(delay_samples))
        return { static_cast<int>(std::round(delay_samples)), { 1.0 } };

    // A sinc under the Kaiser window that has the least worst error inside its band.
    const double beta = kind == Interpolator::wide ? 6.8 : 6.2, half_width = tap_count(kind) / 2.0;
    const double peak = bessel_i0(beta);
    Taps taps{ static_cast<int>(std::floor(delay_samples)) - early_tap_count(kind), {} };
    for (int i = 0; i < tap_count(kind); ++i) {
        const double t = taps.first + i - delay_samples;
        const double window = bessel_i0(beta * std::sqrt(1 - t * t / (half_width * half_width)));
        taps.weights.push_back(std::sin(pi * t) / (pi * t) * window / peak);
    }
    return taps;
}

} // namespace gr::mpdd::dsp
