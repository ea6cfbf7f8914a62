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

void fill_tone(Sample* out, int count, Phase start, Phase step)
{
    constexpr int run = 16;
    std::array<Sample, run> within;
    for (int i = 0; i < run; ++i)
        within[i] = Sample(phasor(i * step));
    const auto fill_run = [&](int first, int length) {
        const Sample base(phasor(start + first * step));
        for (int i = 0; i < length; ++i)
            out[first + i] = base * within[i];
    };
    // A constant length vectorises.
    for (int first = 0; first + run <= count; first += run)
        fill_run(first, run);
    fill_run(count / run * run, count % run);
}

} // namespace gr::mpdd::dsp
