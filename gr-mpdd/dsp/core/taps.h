#pragma once

#include "../path.h"
#include <string>
#include <vector>

namespace gr::mpdd::dsp {

/// A fractional delay has this many taps, of which `early_taps` come before its whole part.
constexpr int interpolator_taps = 20;
constexpr int early_taps = 9;
/// The same for the wide interpolator.
constexpr int wide_taps = 44;
constexpr int wide_early_taps = 21;

constexpr int tap_count(Interpolator kind)
{
    return kind == Interpolator::wide ? wide_taps : interpolator_taps;
}
constexpr int early_tap_count(Interpolator kind) { return tap_count(kind) / 2 - 1; }

const char* name_of(Interpolator kind);
/// Throws if there is none of that name.
Interpolator interpolator_named(const std::string& name);

/// A fractional delay filter: x(n - delay) = sum over i of weights[i] x[n - first - i].
struct Taps
{
    int first;
    std::vector<double> weights;
};

/// A delay within 1e-6 of a whole sample counts as whole, which absorbs the rounding of seconds
/// times hertz and changes a signal by under -110 dB.
bool is_whole(double delay_samples);

/// The one way from a delay to taps, for the emulator and for every model of it.
Taps taps_of(double delay_samples, Interpolator kind = Interpolator::standard);
inline Taps taps_of(const Path& path) { return taps_of(path.delay_samples, path.interpolator); }

/// The same to -80 dB from a polyphase table, for a delay that drifts. It always writes all the
/// taps, the oldest sample's first, and returns that sample's delay.
int tabulated_taps(double delay_samples, Interpolator kind, float* weights);

} // namespace gr::mpdd::dsp
