#include "noise.h"

#include "../types.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/kernels/noise.cc"
#include <hwy/foreach_target.h>
#include "floats-inl.h"
#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::mpdd::dsp::kernels::HWY_NAMESPACE {

using Words = hn::RebindToUnsigned<Floats>;
using Word = hn::Vec<Words>;

template <int... Rotations>
HWY_INLINE void Rounds(Word& a, Word& b)
{
    ((a = hn::Add(a, b), b = hn::Xor(hn::RotateRight<32 - Rotations>(b), a)), ...);
}

/// Threefry-2x32 with 20 rounds (Salmon, Moraes, Dror and Shaw, 2011): a keyed permutation of the
/// counter (a, b).
HWY_INLINE void Threefry(Word& a, Word& b, uint64_t key)
{
    const uint32_t low = static_cast<uint32_t>(key), high = static_cast<uint32_t>(key >> 32);
    const uint32_t keys[3] = { low, high, low ^ high ^ 0x1bd11bda };
    for (uint32_t group = 0; group <= 5; ++group) {
        if (group % 2 == 1)
            Rounds<13, 15, 26, 6>(a, b);
        else if (group > 0)
            Rounds<17, 29, 16, 24>(a, b);
        a = hn::Add(a, hn::Set(Words(), keys[group % 3]));
        b = hn::Add(b, hn::Set(Words(), keys[(group + 1) % 3] + group));
    }
}

HWY_INLINE Vec SignedValue(Word word)
{
    return hn::ConvertTo(Floats(), hn::BitCast(hn::RebindToSigned<Floats>(), word));
}

void FillNoise(float* block, Span span, uint64_t key, uint64_t first_sample, float deviation)
{
    float* imaginary = block + block_samples;
    // Two short loops overlap their long dependency chains better than one does.
    for (int i = span.first; i < span.last; i += Width()) {
        Word a = hn::Iota(Words(), static_cast<uint32_t>(first_sample + i));
        Word b = hn::Set(Words(), static_cast<uint32_t>(first_sample >> 32));
        Threefry(a, b, key);
        // 31 bits, never 0, reach sqrt(2 ln 2^32) = 6.66 deviations on each axis.
        Put(block + i, hn::MulAdd(SignedValue(hn::ShiftRight<1>(a)), All(0x1p-31f), All(0x1p-32f)));
        Put(imaginary + i, hn::Mul(SignedValue(b), All(static_cast<float>(pi * 0x1p-31))));
    }
    for (int i = span.first; i < span.last; i += Width()) {
        // Box and Muller's transform.
        const Vec energy = hn::Abs(hn::Log(Floats(), Get(block + i)));
        const Vec radius = hn::Mul(All(deviation), hn::Sqrt(energy));
        const Vec angle = Get(imaginary + i);
        Put(block + i, hn::Mul(radius, hn::Cos(Floats(), angle)));
        Put(imaginary + i, hn::Mul(radius, hn::Sin(Floats(), angle)));
    }
}

} // namespace gr::mpdd::dsp::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mpdd::dsp::kernels {

HWY_EXPORT(FillNoise);

void fill_noise(float* block, Span span, uint64_t key, uint64_t first_sample, float deviation)
{
    MPDD_DISPATCH(FillNoise)(block, span, key, first_sample, deviation);
}

} // namespace gr::mpdd::dsp::kernels
#endif
