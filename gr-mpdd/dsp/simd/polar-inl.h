// Highway reads this file once for each instruction set, hence the toggling guard.
#if defined(MPDD_POLAR_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef MPDD_POLAR_INL_H
#undef MPDD_POLAR_INL_H
#else
#define MPDD_POLAR_INL_H
#endif

#include "../core/types.h"
#include "floats-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mpdd::dsp::simd::HWY_NAMESPACE {

/// The parts of radius x exp(j phase), for a phase of up to 2^31 in size, in 2^-32 turns.
static HWY_INLINE void Polar(Vec radius, Vec phase, Vec& re, Vec& im)
{
    // Half the angle lies within a quarter turn, where the series are good to 1e-6 without
    // the reduction that takes most of the time of Highway's Sin and Cos.
    const Vec half = hn::Mul(phase, All(static_cast<float>(pi * 0x1p-32)));
    const Vec square = hn::Mul(half, half);
    Vec sine = All(-1.0f / 39916800), cosine = All(-1.0f / 3628800);
    for (const float term : { 1.0f / 362880, -1.0f / 5040, 1.0f / 120, -1.0f / 6, 1.0f })
        sine = hn::MulAdd(sine, square, All(term));
    for (const float term : { 1.0f / 40320, -1.0f / 720, 1.0f / 24, -1.0f / 2, 1.0f })
        cosine = hn::MulAdd(cosine, square, All(term));
    sine = hn::Mul(sine, half);
    const Vec twice = hn::Mul(hn::Add(radius, radius), sine);
    re = hn::NegMulAdd(twice, sine, radius), im = hn::Mul(twice, cosine);
}

} // namespace gr::mpdd::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
