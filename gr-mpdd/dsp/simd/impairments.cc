#include "impairments.h"

#include "../core/types.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/impairments.cc"
#include "targets-inl.h"
#include "floats-inl.h"
#include "polar-inl.h"
#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::mpdd::dsp::simd::HWY_NAMESPACE {

static_assert(overrun >= max_lanes);

void MixRails(Sample* samples, int count, const IqMatrix& matrix)
{
    const Vec ii = All(matrix.ii), iq = All(matrix.iq), qi = All(matrix.qi), qq = All(matrix.qq);
    const Vec dc_re = All(matrix.dc.real()), dc_im = All(matrix.dc.imag());
    for (int i = 0; i < count; i += Width()) {
        Vec re, im;
        GetParts(samples + i, re, im);
        PutParts(samples + i, hn::MulAdd(ii, re, hn::MulAdd(iq, im, dc_re)),
                 hn::MulAdd(qi, re, hn::MulAdd(qq, im, dc_im)));
    }
}

void Rotate(Sample* samples, int count, const int32_t* phases)
{
    const Vec zero = All(0);
    for (int i = 0; i < count; i += Width()) {
        const auto whole = hn::LoadU(hn::RebindToSigned<Floats>(), phases + i);
        Vec cosine, sine, re, im;
        Polar(All(1), hn::ConvertTo(Floats(), whole), cosine, sine);
        GetParts(samples + i, re, im);
        PutParts(samples + i, AddProductRe(cosine, sine, re, im, zero),
                 AddProductIm(cosine, sine, re, im, zero));
    }
}

/// For p = 2, the usual value, two square roots take the place of the logarithms.
HWY_INLINE void CompressByRoots(Sample* samples, int count, float saturation_power)
{
    const Vec scale = All(1 / saturation_power), one = All(1);
    for (int i = 0; i < count; i += Width()) {
        Vec re, im;
        GetParts(samples + i, re, im);
        const Vec drive = hn::Min(hn::Mul(hn::MulAdd(re, re, hn::Mul(im, im)), scale), All(1e37f));
        // The square of a greater drive could overflow, and the 1 beside it no longer counts.
        const Vec root = hn::IfThenElse(hn::Gt(drive, All(1e9f)), drive,
                                        hn::Sqrt(hn::MulAdd(drive, drive, one)));
        const Vec gain = hn::Div(one, hn::Sqrt(root));
        PutParts(samples + i, hn::Mul(re, gain), hn::Mul(im, gain));
    }
}

void Compress(Sample* samples, int count, float saturation_power, float smoothness)
{
    if (smoothness == 2)
        return CompressByRoots(samples, count, saturation_power);
    // With u = p ln(|x|^2 / saturation), the gain is exp(-softplus(u) / 2p), and
    // softplus(u) = max(u, 0) + ln(1 + exp(-|u|)) cannot overflow. Each sweep makes one step, since
    // a longer chain of dependent ones would leave the processor idle.
    constexpr int most = 256;
    float exponents[most];
    const Vec scale = All(1 / saturation_power);
    for (; count > 0; count -= most, samples += most) {
        const int part = count < most ? count : most;
        Vec re, im;
        for (int i = 0; i < part; i += Width()) {
            GetParts(samples + i, re, im);
            const Vec drive = hn::Mul(hn::MulAdd(re, re, hn::Mul(im, im)), scale);
            const Vec held = hn::Min(hn::Max(drive, All(1e-37f)), All(1e37f));
            Put(exponents + i, hn::Mul(All(smoothness), hn::Log(Floats(), held)));
        }
        for (int i = 0; i < part; i += Width()) {
            const Vec u = Get(exponents + i);
            // Past 30 the term is lost in rounding, and later it would be a slow denormal.
            const Vec rest = hn::Exp(Floats(), hn::Neg(hn::Min(hn::Abs(u), All(30))));
            Put(exponents + i,
                hn::Add(hn::Max(u, All(0)), hn::Log(Floats(), hn::Add(All(1), rest))));
        }
        for (int i = 0; i < part; i += Width()) {
            const Vec gain =
                hn::Exp(Floats(), hn::Mul(Get(exponents + i), All(-0.5f / smoothness)));
            GetParts(samples + i, re, im);
            PutParts(samples + i, hn::Mul(re, gain), hn::Mul(im, gain));
        }
    }
}

void Quantise(Sample* samples, int count, const Levels& levels)
{
    float* rails = reinterpret_cast<float*>(samples);
    const bool rounds = levels.step > 0;
    const Vec lowest = All(levels.lowest), highest = All(levels.highest), shift = All(levels.shift);
    const Vec step = All(levels.step), inverse = All(rounds ? 1 / levels.step : 0);
    for (int i = 0; i < 2 * count; i += Width()) {
        // Comparisons keep a NaN, which Min and Max would hide on some processors.
        Vec value = Get(rails + i);
        value = hn::IfThenElse(hn::Lt(value, lowest), lowest, value);
        value = hn::IfThenElse(hn::Gt(value, highest), highest, value);
        if (rounds)
            value = hn::Mul(hn::Add(hn::Round(hn::MulSub(value, inverse, shift)), shift), step);
        Put(rails + i, value);
    }
}

void Farrow(Sample* samples,
            const Sample* given,
            int count,
            const float* row,
            const float* slope,
            int taps,
            const float* mu)
{
    float* out = reinterpret_cast<float*>(samples);
    const float* in = reinterpret_cast<const float*>(given);
    const int width = Width();
    for (int i = 0; i < 2 * count; i += 2 * width) {
        Vec low = All(0), high = low, low_slope = low, high_slope = low;
        for (int k = 0; k < taps; ++k) {
            const Vec first = Get(in + i + 2 * k), second = Get(in + i + 2 * k + width);
            const Vec weight = All(row[k]), change = All(slope[k]);
            low = hn::MulAdd(weight, first, low);
            high = hn::MulAdd(weight, second, high);
            low_slope = hn::MulAdd(change, first, low_slope);
            high_slope = hn::MulAdd(change, second, high_slope);
        }
        Put(out + i, hn::MulAdd(Get(mu + i), low_slope, low));
        Put(out + i + width, hn::MulAdd(Get(mu + i + width), high_slope, high));
    }
}

} // namespace gr::mpdd::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mpdd::dsp::simd {

HWY_EXPORT(MixRails);
HWY_EXPORT(Rotate);
HWY_EXPORT(Compress);
HWY_EXPORT(Quantise);
HWY_EXPORT(Farrow);

void mix_rails(Sample* samples, int count, const IqMatrix& matrix)
{
    MPDD_DISPATCH(MixRails)(samples, count, matrix);
}

void rotate(Sample* samples, int count, const int32_t* phases)
{
    MPDD_DISPATCH(Rotate)(samples, count, phases);
}

void compress(Sample* samples, int count, float saturation_power, float smoothness)
{
    MPDD_DISPATCH(Compress)(samples, count, saturation_power, smoothness);
}

void quantise(Sample* samples, int count, const Levels& levels)
{
    MPDD_DISPATCH(Quantise)(samples, count, levels);
}

void farrow(Sample* out,
            const Sample* in,
            int count,
            const float* row,
            const float* slope,
            int taps,
            const float* mu)
{
    MPDD_DISPATCH(Farrow)(out, in, count, row, slope, taps, mu);
}

} // namespace gr::mpdd::dsp::simd
#endif
