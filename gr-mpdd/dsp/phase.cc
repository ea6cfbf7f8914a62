#include "phase.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::mpdd::dsp {

Phase phase_of(long double turns)
{
    // The magnitude converts, since 1 - tiny would round to a whole turn and overflow.
    const auto phase = static_cast<Phase>(std::ldexp(std::fmod(std::fabs(turns), 1.0L), 64));
    return turns < 0 ? -phase : phase;
}

Complex phasor(Phase phase)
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

void fill_tone(Sample* out, int count, Phase start, Phase step)
{
    constexpr int run = 16;
    std::array<Sample, run> within;
    for (int i = 0; i < run; ++i)
        within[i] = Sample(phasor(i * step));
    for (int first = 0; first < count; first += run) {
        const Sample base(phasor(start + first * step));
        for (int i = 0; i < std::min(run, count - first); ++i)
            out[first + i] = base * within[i];
    }
}

} // namespace gr::mpdd::dsp
