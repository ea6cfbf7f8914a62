#include "filters.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/filters.cc"
#include "targets-inl.h"
#include "floats-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mpdd::dsp::simd::HWY_NAMESPACE {

void Mix(Parts out, const Sample* in, Parts tone, Sample turn, int count)
{
    constexpr float most = 1e12f;
    const Vec turn_re = All(turn.real()), turn_im = All(turn.imag()), zero = All(0);
    int i = 0;
    for (; i + Width() <= count; i += Width()) {
        Vec re, im;
        hn::LoadInterleaved2(Floats(), reinterpret_cast<const float*>(in + i), re, im);
        const auto sane = hn::Lt(hn::Add(hn::Abs(re), hn::Abs(im)), All(most));
        re = hn::IfThenElseZero(sane, re);
        im = hn::IfThenElseZero(sane, im);
        const Vec tone_re = Get(tone.re + i), tone_im = Get(tone.im + i);
        const Vec by_re = AddProductRe(turn_re, turn_im, tone_re, tone_im, zero);
        const Vec by_im = AddProductIm(turn_re, turn_im, tone_re, tone_im, zero);
        Put(out.re + i, AddProductRe(by_re, by_im, re, im, zero));
        Put(out.im + i, AddProductIm(by_re, by_im, re, im, zero));
    }
    for (; i < count; ++i) {
        const bool sane = std::fabs(in[i].real()) + std::fabs(in[i].imag()) < most;
        const Sample value = sane ? turn * Sample(tone.re[i], tone.im[i]) * in[i] : 0;
        out.re[i] = value.real();
        out.im[i] = value.imag();
    }
}

void Slide(Sample* samples, const Sample* given, const float* weights, int taps, int count)
{
    // Real weights treat both parts alike, so the parts need not be told apart.
    float* out = reinterpret_cast<float*>(samples);
    const float* in = reinterpret_cast<const float*>(given);
    const int width = Width();
    int i = 0;
    for (; i + 4 * width <= 2 * count; i += 4 * width) {
        Vec a = All(0), b = a, c = a, d = a;
        for (int k = 0; k < taps; ++k) {
            const float* from = in + i + 2 * k;
            const Vec weight = All(weights[k]);
            a = hn::MulAdd(weight, Get(from), a);
            b = hn::MulAdd(weight, Get(from + width), b);
            c = hn::MulAdd(weight, Get(from + 2 * width), c);
            d = hn::MulAdd(weight, Get(from + 3 * width), d);
        }
        Put(out + i, a), Put(out + i + width, b);
        Put(out + i + 2 * width, c), Put(out + i + 3 * width, d);
    }
    for (; i < 2 * count; ++i) {
        float sum = 0;
        for (int k = 0; k < taps; ++k)
            sum += weights[k] * in[i + 2 * k];
        out[i] = sum;
    }
}

void Resample(Sample* out, Parts in, const Bank& given, double position, double step, int count)
{
    const Bank bank = given;
    // In units of 2^-32 samples.
    const uint64_t stride = static_cast<uint64_t>(std::ceil(step * 0x1p32));
    uint64_t place = static_cast<uint64_t>(position * 0x1p32);
    for (int i = 0; i < count; ++i, place += stride) {
        const uint64_t phase = ((place & 0xffffffff) * bank.phases + 0x80000000) >> 32;
        const float* row = bank.rows + phase * bank.taps;
        const Parts from = in + (place >> 32);
        Vec re = All(0), im = re;
        for (int k = 0; k < bank.taps; k += Width()) {
            const Vec weight = Get(row + k);
            re = hn::MulAdd(weight, Get(from.re + k), re);
            im = hn::MulAdd(weight, Get(from.im + k), im);
        }
        out[i] = { hn::GetLane(hn::SumOfLanes(Floats(), re)),
                   hn::GetLane(hn::SumOfLanes(Floats(), im)) };
    }
}

} // namespace gr::mpdd::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mpdd::dsp::simd {

HWY_EXPORT(Mix);
HWY_EXPORT(Slide);
HWY_EXPORT(Resample);

void mix(Parts out, const Sample* in, Parts tone, Sample turn, int count)
{
    MPDD_DISPATCH(Mix)(out, in, tone, turn, count);
}

void slide(Sample* out, const Sample* in, const float* weights, int taps, int count)
{
    MPDD_DISPATCH(Slide)(out, in, weights, taps, count);
}

void resample(Sample* out, Parts in, const Bank& bank, double position, double step, int count)
{
    MPDD_DISPATCH(Resample)(out, in, bank, position, step, count);
}

} // namespace gr::mpdd::dsp::simd
#endif
