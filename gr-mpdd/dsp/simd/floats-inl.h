// Highway reads this file once for each instruction set, hence the toggling guard.
#if defined(MPDD_FLOATS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef MPDD_FLOATS_INL_H
#undef MPDD_FLOATS_INL_H
#else
#define MPDD_FLOATS_INL_H
#endif

#include "../path.h"
#include "simd.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::mpdd::dsp::simd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

// Real and imaginary parts live in separate vectors, since the baseline may have only one lane.
#ifndef MPDD_LANES // A file may ask for shorter vectors, so these functions are static.
#define MPDD_LANES max_lanes
#endif
using Floats = hn::CappedTag<float, MPDD_LANES>;
using Vec = hn::Vec<Floats>;

static HWY_INLINE int Width() { return static_cast<int>(hn::Lanes(Floats())); }
static HWY_INLINE Vec All(float value) { return hn::Set(Floats(), value); }

static HWY_INLINE Vec Get(const float* from)
{
    Vec value = hn::LoadU(Floats(), from);
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
    // Left alone, GCC loads a value again for each use, and these kernels are bound by loads.
    asm("" : "+v"(value.raw));
#endif
    return value;
}

static HWY_INLINE void Put(float* to, Vec value) { hn::StoreU(value, Floats(), to); }

static HWY_INLINE void GetParts(const Sample* from, Vec& re, Vec& im)
{
    const float* parts = reinterpret_cast<const float*>(from);
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
    // One shuffle for each part, where Highway's own load takes three.
    const Vec low = Get(parts), high = Get(parts + Width());
    re = hn::ConcatEven(Floats(), high, low), im = hn::ConcatOdd(Floats(), high, low);
#else
    hn::LoadInterleaved2(Floats(), parts, re, im);
#endif
}

static HWY_INLINE void PutParts(Sample* to, Vec re, Vec im)
{
    hn::StoreInterleaved2(re, im, Floats(), reinterpret_cast<float*>(to));
}

// The parts of c + a b.
static HWY_INLINE Vec AddProductRe(Vec a_re, Vec a_im, Vec b_re, Vec b_im, Vec c_re)
{
    return hn::NegMulAdd(a_im, b_im, hn::MulAdd(a_re, b_re, c_re));
}
static HWY_INLINE Vec AddProductIm(Vec a_re, Vec a_im, Vec b_re, Vec b_im, Vec c_im)
{
    return hn::MulAdd(a_im, b_re, hn::MulAdd(a_re, b_im, c_im));
}

} // namespace gr::mpdd::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
