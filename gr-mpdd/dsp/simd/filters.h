#pragma once

#include "planes.h"

/// Mixers and filters, on arrays of any length and alignment.
namespace gr::mpdd::dsp::simd {

/// out = turn x tone x in. A sample that is not finite, or could overflow later, counts as 0.
void mix(Parts out, const Sample* in, Parts tone, Sample turn, int count);

/// out[i] = the sum over k of weights[k] in[i + k].
void slide(Sample* out, const Sample* in, const float* weights, int taps, int count);

/// A polyphase filter bank: a filter at `phases` + 1 even steps from one input sample to the next.
struct Bank
{
    const float* rows; ///< oldest sample first
    int taps;          ///< a multiple of `lanes()`
    int phases;
};
/// out[i] is the nearest row's output at `position` + i `step`, which reads on from the floor of
/// that.
void resample(Sample* out, Parts in, const Bank& bank, double position, double step, int count);

} // namespace gr::mpdd::dsp::simd
