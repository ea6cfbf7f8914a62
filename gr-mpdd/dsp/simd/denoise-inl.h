// Highway reads this file once for each instruction set, hence the toggling guard.
#if defined(MPDD_DENOISE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef MPDD_DENOISE_INL_H
#undef MPDD_DENOISE_INL_H
#else
#define MPDD_DENOISE_INL_H
#endif

#include "floats-inl.h"
#include "planes.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mpdd::dsp::simd::HWY_NAMESPACE {

constexpr float log2_e = 1.44269504f;

/// 2^x for x <= 0, to 5e-6, and at least 2^-24, which keeps denormals out of the messages. It takes
/// a third of the instructions of Highway's Exp, which covers the whole range to the last bit.
HWY_INLINE Vec Decay(Vec x)
{
    const hn::RebindToUnsigned<Floats> words;
    // Adding 1.5 x 2^23 leaves the nearest whole number in the low bits.
    const Vec magic = All(0x1.8p23f), clamped = hn::Max(x, All(-24));
    const Vec shifted = hn::Add(clamped, magic), rest = hn::Sub(clamped, hn::Sub(shifted, magic));
    Vec power = hn::MulAdd(All(0.00960041f), rest, All(0.05591698f));
    power = hn::MulAdd(power, rest, All(0.24023719f));
    power = hn::MulAdd(power, rest, All(0.69312198f));
    power = hn::MulAdd(power, rest, All(1));
    const auto exponent = hn::ShiftLeft<23>(hn::BitCast(words, shifted));
    return hn::BitCast(Floats(), hn::Add(hn::BitCast(words, power), exponent));
}

/// MMSE symbol denoiser: the posterior mean and variance of a symbol, of which `evidence /
/// precision` was seen in noise of variance `1 / precision`. Each of its axes is a PAM of `Levels`
/// amplitudes.
template <int Axes, int Levels>
struct Denoiser
{
    float levels[Levels];

    HWY_INLINE void operator()(Vec seen_re,
                               Vec seen_im,
                               Vec precision,
                               Vec& re,
                               Vec& im,
                               Vec& variance,
                               LevelWeights priors = {}) const
    {
        Vec energy = All(Levels == 2 ? 1 : 0);
        re = Axis(seen_re, precision, energy, priors.first.re, priors.pitch);
        im = Axes == 2 ? Axis(seen_im, precision, energy, priors.first.im, priors.pitch) : All(0);
        variance = hn::Max(hn::NegMulAdd(re, re, hn::NegMulAdd(im, im, energy)), All(1e-7f));
    }

    /// Returns the axis's mean and, unless all levels have the same, adds its mean energy.
    HWY_INLINE Vec
    Axis(Vec seen, Vec precision, Vec& energy, const float* priors, ptrdiff_t pitch) const
    {
        if constexpr (Levels == 2) {
            // level x tanh(2 level seen)
            const Vec level = All(levels[0]);
            if (priors)
                seen = hn::MulAdd(hn::Sub(Get(priors), Get(priors + pitch)), All(0.25f / levels[0]),
                                  seen);
            const Vec odds = Decay(hn::Mul(hn::Abs(seen), All(-4 * log2_e * levels[0])));
            const Vec size = hn::Div(hn::NegMulAdd(level, odds, level), hn::Add(All(1), odds));
            return hn::CopySignToAbs(size, seen);
        } else {
            float stored[Levels][max_lanes];
            Vec best = All(-3e38f), total = All(0), first = All(0), second = All(0);
            for (int i = 0; i < Levels; ++i) {
                const Vec level = All(levels[i]);
                const Vec fit = hn::NegMulAdd(precision, level, hn::Add(seen, seen));
                Vec score = hn::Mul(fit, All(levels[i] * log2_e));
                if (priors)
                    score = hn::MulAdd(Get(priors + i * pitch), All(log2_e), score);
                Put(stored[i], score);
                best = hn::Max(best, score);
            }
            for (int i = 0; i < Levels; ++i) {
                const Vec weight = Decay(hn::Sub(Get(stored[i]), best));
                total = hn::Add(total, weight);
                first = hn::MulAdd(weight, All(levels[i]), first);
                second = hn::MulAdd(weight, All(levels[i] * levels[i]), second);
            }
            const Vec scale = hn::Div(All(1), total);
            energy = hn::MulAdd(second, scale, energy);
            return hn::Mul(first, scale);
        }
    }
};

} // namespace gr::mpdd::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
