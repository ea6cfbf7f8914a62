#include "beliefs.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/beliefs.cc"
#include "targets-inl.h"
#include "denoise-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mpdd::dsp::simd::HWY_NAMESPACE {

/// The extrinsic prior's variance is the posterior's over 1 - overlap, where overlap is the
/// evidence's share of the posterior precision. Past this, it would magnify errors over tenfold,
/// and the posterior itself stands in.
constexpr float most_overlap = 0.9f;
/// With a regulariser this many times a column's energy, the symbol's gain has under three good
/// digits, and the energy itself is closer to it.
constexpr float most_regularizer_ratio = 1e4f;

template <int Axes, int Levels>
HWY_NOINLINE void ExtrinsicUpdateAs(const std::vector<float>& levels, const Beliefs b, int length)
{
    Denoiser<Axes, Levels> denoiser;
    std::copy_n(levels.begin(), Levels, denoiser.levels);
    for (int i = 0; i < length; i += Width()) {
        const Vec precision = Get(b.precision + i);
        const Vec total = hn::MulAdd(All(b.prior_weight), Get(b.regularizers + i), precision);
        const Vec seen_re =
            hn::MulAdd(precision, Get(b.prior.re + i), hn::Mul(total, Get(b.change.re + i)));
        const Vec seen_im =
            hn::MulAdd(precision, Get(b.prior.im + i), hn::Mul(total, Get(b.change.im + i)));
        Vec re, im, variance;
        denoiser(seen_re, seen_im, precision, re, im, variance, b.weights + i);
        Put(b.evidence.re + i, seen_re), Put(b.evidence.im + i, seen_im);
        Put(b.posterior.re + i, re), Put(b.posterior.im + i, im), Put(b.variances + i, variance);

        const Vec off_re = hn::NegMulAdd(precision, re, seen_re),
                  off_im = hn::NegMulAdd(precision, im, seen_im);
        const Vec off = hn::Div(hn::MulAdd(off_re, off_re, hn::Mul(off_im, off_im)),
                                hn::Max(precision, All(least_precision)));
        Put(b.scatter + i, hn::MulAdd(precision, variance, off));
    }
}

void ExtrinsicUpdate(int axes, const std::vector<float>& levels, const Beliefs& beliefs, int length)
{
    const auto run = axes == 1            ? ExtrinsicUpdateAs<1, 2>
                     : levels.size() == 2 ? ExtrinsicUpdateAs<2, 2>
                     : levels.size() == 4 ? ExtrinsicUpdateAs<2, 4>
                     : levels.size() == 8 ? ExtrinsicUpdateAs<2, 8>
                                          : ExtrinsicUpdateAs<2, 16>;
    run(levels, beliefs, length);
}

template <bool BySymbol>
HWY_NOINLINE void UpdatePriorsAs(const Beliefs b, const PriorUpdate update, int length)
{
    const Vec one = All(1), noise = All(update.noise), damping = All(update.damping),
              kept = All(1 - update.damping);
    Vec fresh = one, evidence = one, regularizer = one;
    for (int i = 0; i < length; i += Width()) {
        const Vec precision = Get(b.precision + i);
        if (BySymbol || i == 0) {
            const Vec variance = hn::Max(BySymbol ? Get(b.variances + i) : All(update.variance),
                                         All(least_variance));
            Vec overlap = BySymbol ? hn::Mul(variance, precision) : All(update.overlap);
            overlap = hn::IfThenElseZero(hn::Lt(overlap, All(most_overlap)), overlap);
            fresh = hn::Div(damping, hn::Sub(one, overlap));
            evidence = hn::Mul(fresh, overlap);
            const Vec before = BySymbol ? Get(update.regularizers + i) : All(*update.regularizers);
            regularizer = hn::Div(hn::Mul(noise, before), hn::MulAdd(hn::Mul(fresh, variance),
                                                                     before, hn::Mul(kept, noise)));
        }
        Put(update.regularizers + i, regularizer);
        const Vec weight = hn::Div(evidence, hn::Add(precision, All(least_precision)));
        const auto mix = [&](float* mean, const float* posterior, const float* seen) HWY_ATTR {
            const Vec own = hn::MulAdd(fresh, Get(posterior + i), hn::Mul(kept, Get(mean + i)));
            Put(mean + i, hn::NegMulAdd(weight, Get(seen + i), own));
        };
        mix(b.prior.re, b.posterior.re, b.evidence.re);
        mix(b.prior.im, b.posterior.im, b.evidence.im);
    }
}

void UpdatePriors(const Beliefs& beliefs, const PriorUpdate& update, int length)
{
    (update.by_symbol ? UpdatePriorsAs<true> : UpdatePriorsAs<false>)(beliefs, update, length);
}

void HarmonicNeighbours(
    float* out, const float* values, const float* shares, int size, const Planes& scratch)
{
    float* inverses = scratch[0].re;
    for (int i = 0; i < size; i += Width())
        Put(inverses + i, hn::Div(All(1), Get(values + i)));
    std::copy_n(inverses + size - 3, 3, inverses - 3);
    std::copy_n(inverses, 3, inverses + size);
    for (int i = 0; i < size; i += Width()) {
        Vec sum = All(0);
        for (int gap = 1; gap <= 3; ++gap)
            sum = hn::MulAdd(All(shares[gap - 1]),
                             hn::Add(Get(inverses + i + gap), Get(inverses + i - gap)), sum);
        Put(out + i, hn::Div(All(1), sum));
    }
}

void ToPrecisions(
    float* diagonal, const float* regularizers, const float* energies, float noise, int length)
{
    for (int i = 0; i < length; i += Width()) {
        const Vec most = Get(energies + i), regularizer = Get(regularizers + i);
        const Vec gain = hn::Max(hn::Sub(hn::Div(All(1), Get(diagonal + i)), regularizer),
                                 hn::Mul(All(least_gain_share), most));
        const auto is_lost = hn::Gt(regularizer, hn::Mul(All(most_regularizer_ratio), most));
        Put(diagonal + i,
            hn::Mul(hn::IfThenElse(is_lost, most, hn::Min(gain, most)), All(1 / noise)));
    }
}

} // namespace gr::mpdd::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mpdd::dsp::simd {

HWY_EXPORT(ExtrinsicUpdate);
HWY_EXPORT(UpdatePriors);
HWY_EXPORT(HarmonicNeighbours);
HWY_EXPORT(ToPrecisions);

void extrinsic_update(int axes,
                      const std::vector<float>& levels,
                      const Beliefs& beliefs,
                      int length)
{
    MPDD_DISPATCH(ExtrinsicUpdate)(axes, levels, beliefs, length);
}

void update_priors(const Beliefs& beliefs, const PriorUpdate& update, int length)
{
    MPDD_DISPATCH(UpdatePriors)(beliefs, update, length);
}

void harmonic_neighbours(
    float* out, const float* values, const float* shares, int size, const Planes& scratch)
{
    MPDD_DISPATCH(HarmonicNeighbours)(out, values, shares, size, scratch);
}

void to_precisions(
    float* diagonal, const float* regularizers, const float* energies, float noise, int length)
{
    MPDD_DISPATCH(ToPrecisions)(diagonal, regularizers, energies, noise, length);
}

} // namespace gr::mpdd::dsp::simd
#endif
