#pragma once

#include "types.h"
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

/// exp(j phase), to 1e-11.
Complex phasor(Phase phase);

/// out[n] = exp(j (start + n step)).
void fill_tone(Sample* out, int count, Phase start, Phase step);

} // namespace gr::mpdd::dsp
