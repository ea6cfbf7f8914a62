#include "noise.h"

#include "../core/types.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/noise.cc"
#include "targets-inl.h"
#include "floats-inl.h"
#include "polar-inl.h"
#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::mpdd::dsp::simd::HWY_NAMESPACE {

using Words = hn::RebindToUnsigned<Floats>;
using Word = hn::Vec<Words>;

template <int... Rotations>
HWY_INLINE void Rounds(Word& a, Word& b)
{
    ((a = hn::Add(a, b), b = hn::Xor(hn::RotateRight<32 - Rotations>(b), a)), ...);
}

HWY_INLINE Word GetWord(const float* from) { return hn::BitCast(Words(), Get(from)); }
HWY_INLINE void PutWord(float* to, Word word) { Put(to, hn::BitCast(Floats(), word)); }

/// Threefry-2x32 with 20 rounds (Salmon, Moraes, Dror and Shaw, 2011): a keyed permutation of the
/// counters whose halves are the bits of `low` and `high`. One sweep makes four rounds, since a
/// longer chain of dependent steps would leave the processor idle.
HWY_INLINE void Threefry(float* low, float* high, Span span, uint64_t key)
{
    const uint32_t first = static_cast<uint32_t>(key), second = static_cast<uint32_t>(key >> 32);
    const uint32_t keys[3] = { first, second, first ^ second ^ 0x1bd11bda };
    for (uint32_t group = 0; group <= 5; ++group) {
        const Word to_a = hn::Set(Words(), keys[group % 3]),
                   to_b = hn::Set(Words(), keys[(group + 1) % 3] + group);
        for (int i = span.first; i < span.last; i += Width()) {
            Word a = GetWord(low + i), b = GetWord(high + i);
            if (group % 2 == 1)
                Rounds<13, 15, 26, 6>(a, b);
            else if (group > 0)
                Rounds<17, 29, 16, 24>(a, b);
            PutWord(low + i, hn::Add(a, to_a));
            PutWord(high + i, hn::Add(b, to_b));
        }
    }
}

HWY_INLINE Vec SignedValue(Word word)
{
    return hn::ConvertTo(Floats(), hn::BitCast(hn::RebindToSigned<Floats>(), word));
}

void FillNoise(float* block, Span span, uint64_t key, uint64_t first_sample, float deviation)
{
    float* imaginary = block + block_samples;
    for (int i = span.first; i < span.last; i += Width()) {
        PutWord(block + i, hn::Iota(Words(), static_cast<uint32_t>(first_sample + i)));
        PutWord(imaginary + i, hn::Set(Words(), static_cast<uint32_t>(first_sample >> 32)));
    }
    Threefry(block, imaginary, span, key);

    // Box and Muller's transform. 31 bits, never 0, reach sqrt(2 ln 2^32) = 6.66 deviations.
    for (int i = span.first; i < span.last; i += Width()) {
        const Vec whole = SignedValue(hn::ShiftRight<1>(GetWord(block + i)));
        Put(block + i, hn::Abs(hn::Log(Floats(), hn::MulAdd(whole, All(0x1p-31f), All(0x1p-32f)))));
    }
    for (int i = span.first; i < span.last; i += Width()) {
        const Vec radius = hn::Mul(All(deviation), hn::Sqrt(Get(block + i)));
        Vec re, im;
        Polar(radius, SignedValue(GetWord(imaginary + i)), re, im);
        Put(block + i, re), Put(imaginary + i, im);
    }
}

} // namespace gr::mpdd::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mpdd::dsp::simd {

HWY_EXPORT(FillNoise);

void fill_noise(float* block, Span span, uint64_t key, uint64_t first_sample, float deviation)
{
    MPDD_DISPATCH(FillNoise)(block, span, key, first_sample, deviation);
}

} // namespace gr::mpdd::dsp::simd
#endif
