#include "demapper.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/demapper.cc"
#include "targets-inl.h"
#include "denoise-inl.h"
#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::mpdd::dsp::simd::HWY_NAMESPACE {

constexpr int most_axis_bits = 4, most_levels = 1 << most_axis_bits;
using Lanes = float[max_lanes];

/// One bit's LLR from each level's log-likelihood. Each half of the levels is summed about its own
/// largest, so that the LLR has no ceiling.
HWY_INLINE Vec BitLlr(const Lanes* scores, int count, int mask)
{
    Vec best0 = All(-3e38f), best1 = best0, sum0 = All(0), sum1 = sum0;
    for (int i = 0; i < count; i = (i + 1 + mask) & ~mask) {
        best0 = hn::Max(best0, Get(scores[i]));
        best1 = hn::Max(best1, Get(scores[i | mask]));
    }
    for (int i = 0; i < count; i = (i + 1 + mask) & ~mask) {
        sum0 = hn::Add(sum0, Decay(hn::Mul(All(log2_e), hn::Sub(Get(scores[i]), best0))));
        sum1 = hn::Add(sum1, Decay(hn::Mul(All(log2_e), hn::Sub(Get(scores[i | mask]), best1))));
    }
    return hn::Add(hn::Sub(best1, best0), hn::Log(Floats(), hn::Div(sum1, sum0)));
}

/// `priors` and `llrs` have a row for each of the axis's bits.
HWY_INLINE void DemapAxis(const std::vector<float>& levels,
                          int bits,
                          Vec seen,
                          Vec precision,
                          const Lanes* priors,
                          Lanes* llrs)
{
    const int count = 1 << bits;
    Lanes fits[most_levels], scores[most_levels];
    for (int i = 0; i < count; ++i) {
        const Vec level = All(levels[i]);
        Put(fits[i], hn::Mul(level, hn::NegMulAdd(precision, level, hn::Add(seen, seen))));
    }
    for (int bit = 0; bit < bits; ++bit) {
        for (int i = 0; priors && i < count; ++i) {
            Vec score = Get(fits[i]);
            for (int other = 0; other < bits; ++other) {
                const Vec sign = All(other == bit ? 0 : i >> (bits - 1 - other) & 1 ? 1 : -1);
                score = hn::Add(score, hn::Min(hn::Mul(sign, Get(priors[other])), All(0)));
            }
            Put(scores[i], score);
        }
        Put(llrs[bit], BitLlr(priors ? scores : fits, count, 1 << (bits - 1 - bit)));
    }
}

void Demap(int axes,
           const std::vector<float>& levels,
           const Sample* evidence,
           const float* precision,
           const float* priors,
           int count,
           float* llrs)
{
    int bits = 1;
    while (size_t{ 1 } << bits < levels.size())
        ++bits;
    const int width = axes * bits;
    Lanes seen = {}, precisions = {}, given[most_axis_bits] = {}, found[most_axis_bits];
    for (int first = 0; first < count; first += Width()) {
        const int lanes = std::min(Width(), count - first);
        std::copy_n(precision + first, lanes, precisions);
        for (int axis = 0; axis < axes; ++axis) {
            const auto place = [&](int lane, int bit) {
                return size_t{ 1 } * (first + lane) * width + bit * axes + axis;
            };
            for (int lane = 0; lane < lanes; ++lane) {
                seen[lane] = reinterpret_cast<const float*>(evidence + first + lane)[axis];
                for (int bit = 0; priors && bit < bits; ++bit)
                    given[bit][lane] = priors[place(lane, bit)];
            }
            DemapAxis(levels, bits, Get(seen), Get(precisions), priors ? given : nullptr, found);
            for (int lane = 0; lane < lanes; ++lane)
                for (int bit = 0; bit < bits; ++bit)
                    llrs[place(lane, bit)] = found[bit][lane];
        }
    }
}

/// The chances are held as multiples of exp(-shift), so that the LLRs have no ceiling.
HWY_INLINE Vec Blend(Vec llr, Vec earlier, Vec weight)
{
    // 1 / (capped + exp(LLR)) is the chance of an error, but at most 1 / capped.
    const Vec one = All(1), capped = All(2.5f), least_llr = All(0.01f);
    const auto decay = [](Vec x) HWY_ATTR { return Decay(hn::Mul(x, All(-log2_e))); };
    const Vec size = hn::Abs(llr),
              support = hn::IfThenElse(hn::Lt(llr, All(0)), hn::Neg(earlier), earlier);
    const Vec in_favour = hn::Max(support, All(0)), against = hn::Sub(in_favour, support);
    const Vec shift = hn::Min(size, in_favour), unit = decay(shift);
    const Vec odds = decay(hn::Sub(size, shift)), earlier_odds = decay(hn::Sub(in_favour, shift));
    const Vec whole = hn::Mul(odds, unit), earlier_whole = hn::Mul(earlier_odds, unit);
    const Vec move =
        hn::Sub(hn::Div(earlier_odds, hn::MulAdd(capped, earlier_whole, decay(against))),
                hn::Div(odds, hn::MulAdd(capped, whole, one)));
    const Vec chance = hn::MulAdd(weight, move, hn::Div(odds, hn::Add(one, whole)));
    const Vec blended =
        hn::Add(shift, hn::Log(Floats(), hn::Div(hn::NegMulAdd(chance, unit, one), chance)));
    return hn::CopySignToAbs(
        hn::IfThenElse(hn::Lt(size, least_llr), size, hn::Max(blended, least_llr)), llr);
}

void BlendLlrs(float* llrs, const float* earlier, float weight, int count)
{
    int i = 0;
    for (; i + Width() <= count; i += Width())
        Put(llrs + i, Blend(Get(llrs + i), Get(earlier + i), All(weight)));
    Lanes last = {}, last_earlier = {};
    std::copy(llrs + i, llrs + count, last);
    std::copy(earlier + i, earlier + count, last_earlier);
    Put(last, Blend(Get(last), Get(last_earlier), All(weight)));
    std::copy_n(last, count - i, llrs + i);
}

} // namespace gr::mpdd::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mpdd::dsp::simd {

HWY_EXPORT(Demap);
HWY_EXPORT(BlendLlrs);

void demap(int axes,
           const std::vector<float>& levels,
           const Sample* evidence,
           const float* precision,
           const float* priors,
           int count,
           float* llrs)
{
    MPDD_DISPATCH(Demap)(axes, levels, evidence, precision, priors, count, llrs);
}

void blend_llrs(float* llrs, const float* earlier, float weight, int count)
{
    MPDD_DISPATCH(BlendLlrs)(llrs, earlier, weight, count);
}

} // namespace gr::mpdd::dsp::simd
#endif
