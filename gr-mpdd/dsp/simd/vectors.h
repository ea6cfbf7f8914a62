#pragma once

#include "../core/types.h"

/// Element-wise work on arrays of any length and alignment.
namespace gr::mpdd::dsp::simd {

void multiply(Sample* out, const Sample* a, const Sample* b, int count);           ///< = a b
void multiply_conjugate(Sample* out, const Sample* a, const Sample* b, int count); ///< = conj(a) b

void accumulate(Sample* sum, const Sample* in, int count); ///< += in

struct Level
{
    float energy;
    float peak; ///< of either part's magnitude
};
Level level_of(const Sample* in, int count);

void split(float* real, float* imaginary, const Sample* in, int count);
void join(Sample* out, const float* real, const float* imaginary, int count);

} // namespace gr::mpdd::dsp::simd
