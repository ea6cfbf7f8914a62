#pragma once

#include "types.h"
#include <array>
#include <cstdint>

namespace gr::mpdd::dsp {

/// A phase in units of 2^-64 turns. It wraps as phase does, so step x sample count loses nothing,
/// however long a stream has run.
using Phase = uint64_t;

Phase phase_of(long double turns);

/// The phase that a frequency adds in one sample.
inline Phase phase_step(double frequency_hz, double sample_rate_hz)
{
    return phase_of(static_cast<long double>(frequency_hz) / sample_rate_hz);
}

/// The phase that such a step adds in a number of samples that need not be whole.
inline Phase phase_at(Phase step, double samples)
{
    const auto whole = static_cast<int64_t>(samples);
    return step * whole + static_cast<int64_t>(static_cast<int64_t>(step) * (samples - whole));
}

/// exp(j phase), to 1e-11.
inline Complex phasor(Phase phase)
{
    constexpr int bits = 11;
    static const auto coarse = [] {
        std::array<Complex, 1 << bits> table;
        for (size_t i = 0; i < table.size(); ++i)
            table[i] = std::polar(1.0, 2 * pi * i / table.size());
        return table;
    }();
    // The rest is under 2 pi / 2048 rad, so the series' first missing term is under 4e-12.
    const double rest = static_cast<int64_t>(phase & (~Phase{ 0 } >> bits)) * (2 * pi * 0x1p-64);
    return coarse[phase >> (64 - bits)] *
           Complex(1 - rest * rest / 2, rest - rest * rest * rest * (1.0 / 6));
}

/// out[n] = exp(j (start + n step)).
void fill_tone(Sample* out, int count, Phase start, Phase step);

} // namespace gr::mpdd::dsp
