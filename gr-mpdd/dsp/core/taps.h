#pragma once

#include <vector>

namespace gr::mpdd::dsp {

/// A fractional delay has this many taps, of which `early_taps` come before its whole part.
constexpr int interpolator_taps = 20;
constexpr int early_taps = 9;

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
Taps taps_of(double delay_samples);

} // namespace gr::mpdd::dsp
