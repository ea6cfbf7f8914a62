#include "vectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/vectors.cc"
#include "targets-inl.h"
#include "floats-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mpdd::dsp::simd::HWY_NAMESPACE {

template <bool Conjugate>
HWY_INLINE void Product(Sample* out, const Sample* a, const Sample* b, int count)
{
    int i = 0;
#if HWY_TARGET != HWY_SCALAR // A vector holds whole samples, whose parts stay side by side.
    const Vec signs = hn::OddEven(All(Conjugate ? -1 : 1), All(Conjugate ? 1 : -1));
    for (; i + Width() / 2 <= count; i += Width() / 2) {
        const Vec x = Get(reinterpret_cast<const float*>(a + i)),
                  y = Get(reinterpret_cast<const float*>(b + i));
        Put(reinterpret_cast<float*>(out + i),
            hn::MulAdd(hn::Mul(signs, hn::DupOdd(x)), hn::Reverse2(Floats(), y),
                       hn::Mul(hn::DupEven(x), y)));
    }
#endif
    for (; i < count; ++i)
        out[i] = (Conjugate ? std::conj(a[i]) : a[i]) * b[i];
}

void Multiply(Sample* out, const Sample* a, const Sample* b, int count)
{
    Product<false>(out, a, b, count);
}

void MultiplyConjugate(Sample* out, const Sample* a, const Sample* b, int count)
{
    Product<true>(out, a, b, count);
}

void Accumulate(Sample* samples, const Sample* given, int count)
{
    float* sum = reinterpret_cast<float*>(samples);
    const float* in = reinterpret_cast<const float*>(given);
    int i = 0;
    for (; i + Width() <= 2 * count; i += Width())
        Put(sum + i, hn::Add(Get(sum + i), Get(in + i)));
    for (; i < 2 * count; ++i)
        sum[i] += in[i];
}

Level LevelOf(const Sample* samples, int count)
{
    const float* in = reinterpret_cast<const float*>(samples);
    Vec energy = All(0), peak = energy;
    int i = 0;
    for (; i + Width() <= 2 * count; i += Width()) {
        const Vec x = Get(in + i);
        energy = hn::MulAdd(x, x, energy);
        peak = hn::Max(peak, hn::Abs(x));
    }
    Level level{ hn::GetLane(hn::SumOfLanes(Floats(), energy)),
                 hn::GetLane(hn::MaxOfLanes(Floats(), peak)) };
    for (; i < 2 * count; ++i) {
        level.energy += in[i] * in[i];
        level.peak = std::max(level.peak, std::fabs(in[i]));
    }
    return level;
}

void Split(float* real, float* imaginary, const Sample* in, int count)
{
    int i = 0;
    for (; i + Width() <= count; i += Width()) {
        Vec re, im;
        GetParts(in + i, re, im);
        Put(real + i, re);
        Put(imaginary + i, im);
    }
    for (; i < count; ++i) {
        real[i] = in[i].real();
        imaginary[i] = in[i].imag();
    }
}

void Join(Sample* out, const float* real, const float* imaginary, int count)
{
    int i = 0;
    for (; i + Width() <= count; i += Width())
        PutParts(out + i, Get(real + i), Get(imaginary + i));
    for (; i < count; ++i)
        out[i] = { real[i], imaginary[i] };
}

} // namespace gr::mpdd::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mpdd::dsp::simd {

HWY_EXPORT(Multiply);
HWY_EXPORT(MultiplyConjugate);
HWY_EXPORT(Accumulate);
HWY_EXPORT(LevelOf);
HWY_EXPORT(Split);
HWY_EXPORT(Join);

void multiply(Sample* out, const Sample* a, const Sample* b, int count)
{
    MPDD_DISPATCH(Multiply)(out, a, b, count);
}

void multiply_conjugate(Sample* out, const Sample* a, const Sample* b, int count)
{
    MPDD_DISPATCH(MultiplyConjugate)(out, a, b, count);
}

void accumulate(Sample* sum, const Sample* in, int count)
{
    MPDD_DISPATCH(Accumulate)(sum, in, count);
}

Level level_of(const Sample* in, int count) { return MPDD_DISPATCH(LevelOf)(in, count); }

void split(float* real, float* imaginary, const Sample* in, int count)
{
    MPDD_DISPATCH(Split)(real, imaginary, in, count);
}

void join(Sample* out, const float* real, const float* imaginary, int count)
{
    MPDD_DISPATCH(Join)(out, real, imaginary, count);
}

} // namespace gr::mpdd::dsp::simd
#endif
