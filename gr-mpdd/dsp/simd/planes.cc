#include "planes.h"

#include "../core/size_limits.h"
#include "vectors.h"
#include <algorithm>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/planes.cc"
#include "targets-inl.h"
#include "floats-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mpdd::dsp::simd::HWY_NAMESPACE {

HWY_INLINE float Total(Vec value) { return hn::GetLane(hn::SumOfLanes(Floats(), value)); }

void AddScaledParts(Parts out, Sample a, Parts b, int length)
{
    const Vec a_re = All(a.real()), a_im = All(a.imag());
    for (int i = 0; i < length; i += Width()) {
        const Vec re = Get(b.re + i), im = Get(b.im + i);
        Put(out.re + i, AddProductRe(a_re, a_im, re, im, Get(out.re + i)));
        Put(out.im + i, AddProductIm(a_re, a_im, re, im, Get(out.im + i)));
    }
}

void AddAllScaled(Parts out, const Scaled* terms, int count, int length)
{
    const int w = Width();
    for (int i = 0; i < length; i += 2 * w) {
        const Parts to = out + i;
        // The products with each part of `a` have sums of their own, which hides their latency.
        Vec re0 = Get(to.re), im0 = Get(to.im), re1 = Get(to.re + w), im1 = Get(to.im + w);
        Vec re2 = All(0), im2 = re2, re3 = re2, im3 = re2;
        for (int k = 0; k < count; ++k) {
            const Vec a_re = All(terms[k].a.real()), a_im = All(terms[k].a.imag());
            const Parts b = terms[k].b + i;
            const Vec b0 = Get(b.re), c0 = Get(b.im), b1 = Get(b.re + w), c1 = Get(b.im + w);
            re0 = hn::MulAdd(a_re, b0, re0), im0 = hn::MulAdd(a_re, c0, im0);
            re1 = hn::MulAdd(a_re, b1, re1), im1 = hn::MulAdd(a_re, c1, im1);
            re2 = hn::MulAdd(a_im, c0, re2), im2 = hn::MulAdd(a_im, b0, im2);
            re3 = hn::MulAdd(a_im, c1, re3), im3 = hn::MulAdd(a_im, b1, im3);
        }
        Put(to.re, hn::Sub(re0, re2)), Put(to.im, hn::Add(im0, im2));
        Put(to.re + w, hn::Sub(re1, re3)), Put(to.im + w, hn::Add(im1, im3));
    }
}

void SubtractFrom(Parts out, Parts b, int length)
{
    for (int i = 0; i < length; i += Width()) {
        Put(out.re + i, hn::Sub(Get(b.re + i), Get(out.re + i)));
        Put(out.im + i, hn::Sub(Get(b.im + i), Get(out.im + i)));
    }
}

float Sum(const float* values, int count)
{
    const int w = Width();
    Vec sum = All(0);
    int i = 0;
    for (; i + 4 * w <= count; i += 4 * w) {
        const Vec pair = hn::Add(Get(values + i), Get(values + i + w));
        sum =
            hn::Add(sum, hn::Add(pair, hn::Add(Get(values + i + 2 * w), Get(values + i + 3 * w))));
    }
    for (; i + w <= count; i += w)
        sum = hn::Add(sum, Get(values + i));
    return std::accumulate(values + i, values + count, Total(sum));
}

float Energy(Parts values, int length)
{
    Vec sum_re = All(0), sum_im = sum_re;
    for (int i = 0; i < length; i += Width()) {
        const Vec re = Get(values.re + i), im = Get(values.im + i);
        sum_re = hn::MulAdd(re, re, sum_re);
        sum_im = hn::MulAdd(im, im, sum_im);
    }
    return Total(hn::Add(sum_re, sum_im));
}

float RealDot(Parts a, Parts b, const float* weights, int length)
{
    Vec sum = All(0);
    for (int i = 0; i < length; i += Width()) {
        const Vec term =
            hn::MulAdd(Get(a.re + i), Get(b.re + i), hn::Mul(Get(a.im + i), Get(b.im + i)));
        sum = hn::MulAdd(weights ? Get(weights + i) : All(1), term, sum);
    }
    return Total(sum);
}

void MultiplyParts(Parts out, Parts b, int length)
{
    for (int i = 0; i < length; i += Width()) {
        const Vec a_re = Get(out.re + i), a_im = Get(out.im + i), re = Get(b.re + i),
                  im = Get(b.im + i);
        Put(out.re + i, AddProductRe(a_re, a_im, re, im, All(0)));
        Put(out.im + i, AddProductIm(a_re, a_im, re, im, All(0)));
    }
}

template <bool Conjugate>
HWY_INLINE void Accumulate(const Product& product, int i, Vec& re, Vec& im)
{
    const Vec a_re = Get(product.a.re + i), a_im = Get(product.a.im + i);
    const Vec b_re = Get(product.b.re + i), b_im = Get(product.b.im + i);
    re = hn::MulAdd(a_re, b_re, re);
    im = hn::MulAdd(a_re, b_im, im);
    re = Conjugate ? hn::MulAdd(a_im, b_im, re) : hn::NegMulAdd(a_im, b_im, re);
    im = Conjugate ? hn::NegMulAdd(a_im, b_re, im) : hn::MulAdd(a_im, b_re, im);
}

template <bool Conjugate>
HWY_INLINE void SumProductsAs(Parts out, const Product* products, int count, int length)
{
    // Four vectors at once hide the latency of the sums, and share the pointers' loads.
    const int w = Width();
    int i = 0;
    for (; i + 4 * w <= length; i += 4 * w) {
        Vec re0 = All(0), im0 = re0, re1 = re0, im1 = re0, re2 = re0, im2 = re0, re3 = re0,
            im3 = re0;
        for (int k = 0; k < count; ++k) {
            const Product product{ products[k].a + i, products[k].b + i };
            Accumulate<Conjugate>(product, 0, re0, im0);
            Accumulate<Conjugate>(product, w, re1, im1);
            Accumulate<Conjugate>(product, 2 * w, re2, im2);
            Accumulate<Conjugate>(product, 3 * w, re3, im3);
        }
        const Parts to = out + i;
        Put(to.re, re0), Put(to.re + w, re1), Put(to.re + 2 * w, re2), Put(to.re + 3 * w, re3);
        Put(to.im, im0), Put(to.im + w, im1), Put(to.im + 2 * w, im2), Put(to.im + 3 * w, im3);
    }
    for (; i < length; i += w) {
        Vec re = All(0), im = All(0);
        for (int k = 0; k < count; ++k)
            Accumulate<Conjugate>(products[k], i, re, im);
        Put(out.re + i, re), Put(out.im + i, im);
    }
}

void SumProducts(Parts out, const Product* products, int count, bool conjugate, int length)
{
    if (conjugate)
        SumProductsAs<true>(out, products, count, length);
    else
        SumProductsAs<false>(out, products, count, length);
}

/// Completes the image with the regulariser's part, and adds its product with the direction.
HWY_INLINE void AddCurvature(Parts p, Parts q, Vec regularizer, Vec& sum_re, Vec& sum_im)
{
    const Vec re = Get(p.re), image_re = hn::MulAdd(regularizer, re, Get(q.re));
    const Vec im = Get(p.im), image_im = hn::MulAdd(regularizer, im, Get(q.im));
    Put(q.re, image_re), Put(q.im, image_im);
    sum_re = hn::MulAdd(re, image_re, sum_re);
    sum_im = hn::MulAdd(im, image_im, sum_im);
}

HWY_INLINE void AddResidual(Parts r, Parts q, Vec step, Vec scale, Vec& sum)
{
    const Vec re = hn::NegMulAdd(step, Get(q.re), Get(r.re)),
              im = hn::NegMulAdd(step, Get(q.im), Get(r.im));
    Put(r.re, re), Put(r.im, im);
    sum = hn::MulAdd(scale, hn::MulAdd(re, re, hn::Mul(im, im)), sum);
}

template <bool Even>
HWY_INLINE float CgStepAs(const ConjugateGradient& cg, float energy)
{
    const int rows = cg.solution.rows(), length = cg.solution.length();
    const Vec even_regularizer = All(cg.regularizers[0].re[0]),
              even_scale = All(cg.regularizers[0].im[0]);
    // Each sum has two halves, or its chain of additions would set the pace.
    const int half = length / 2;
    Vec sum_re = All(0), sum_im = sum_re, late_re = sum_re, late_im = sum_re;
    for (int row = 0; row < rows; ++row) {
        const Parts p = cg.direction[row], q = cg.image[row], d = cg.regularizers[row];
        for (int i = 0; i < half; i += Width()) {
            AddCurvature(p + i, q + i, Even ? even_regularizer : Get(d.re + i), sum_re, sum_im);
            const int j = i + half;
            AddCurvature(p + j, q + j, Even ? even_regularizer : Get(d.re + j), late_re, late_im);
        }
    }
    const float curvature = Total(hn::Add(hn::Add(sum_re, sum_im), hn::Add(late_re, late_im)));
    if (!(curvature > 0))
        return 0;

    const Vec step = All(energy / curvature);
    Vec early = All(0), late = early;
    for (int row = 0; row < rows; ++row) {
        const Parts r = cg.residual[row], q = cg.image[row], d = cg.regularizers[row];
        for (int i = 0; i < half; i += Width()) {
            AddResidual(r + i, q + i, step, Even ? even_scale : Get(d.im + i), early);
            const int j = i + half;
            AddResidual(r + j, q + j, step, Even ? even_scale : Get(d.im + j), late);
        }
    }
    const float left = Total(hn::Add(early, late));

    const Vec keep = All(left / energy);
    for (int row = 0; row < rows; ++row) {
        const Parts x = cg.solution[row], r = cg.residual[row], p = cg.direction[row],
                    d = cg.regularizers[row];
        for (int i = 0; i < length; i += Width()) {
            const Vec scale = Even ? even_scale : Get(d.im + i), re = Get(p.re + i),
                      im = Get(p.im + i);
            Put(x.re + i, hn::MulAdd(step, re, Get(x.re + i)));
            Put(x.im + i, hn::MulAdd(step, im, Get(x.im + i)));
            Put(p.re + i, hn::MulAdd(keep, re, hn::Mul(scale, Get(r.re + i))));
            Put(p.im + i, hn::MulAdd(keep, im, hn::Mul(scale, Get(r.im + i))));
        }
    }
    return left;
}

float CgStep(ConjugateGradient& cg, float energy)
{
    return cg.even ? CgStepAs<true>(cg, energy) : CgStepAs<false>(cg, energy);
}

float CgStart(ConjugateGradient& cg)
{
    Vec sum = All(0);
    for (int row = 0; row < cg.solution.rows(); ++row) {
        const Parts x = cg.solution[row], r = cg.residual[row], p = cg.direction[row],
                    d = cg.regularizers[row];
        for (int i = 0; i < cg.solution.length(); i += Width()) {
            const Vec scale = Get(d.im + i), re = Get(r.re + i), im = Get(r.im + i);
            Put(x.re + i, All(0)), Put(x.im + i, All(0));
            Put(p.re + i, hn::Mul(scale, re)), Put(p.im + i, hn::Mul(scale, im));
            sum = hn::MulAdd(scale, hn::MulAdd(re, re, hn::Mul(im, im)), sum);
        }
    }
    return Total(sum);
}

/// For `Fixed` streams, whose matrix can then stay in registers, or for any number if that is 0.
template <int Fixed>
HWY_NOINLINE void
InvertPointsAs(const Planes& grams, int given, const Planes& regularizers, Planes& out)
{
    constexpr int most = Fixed ? Fixed : limits::max_streams;
    const int streams = Fixed ? Fixed : given, length = grams.length();
    const bool whole = out.rows() > streams;
    Parts from[most][most], to[most][most];
    const float* added[most];
    for (int a = 0; a < streams; ++a) {
        added[a] = regularizers[a].re;
        for (int b = 0; b < streams; ++b)
            from[a][b] = grams[a * streams + b], to[a][b] = out[whole ? a * streams + b : a];
    }
    for (int i = 0; i < length; i += Width()) {
        Vec re[most][most], im[most][most];
        for (int a = 0; a < streams; ++a) {
            re[a][a] = hn::Add(Get(from[a][a].re + i), Get(added[a] + i)), im[a][a] = All(0);
            for (int b = a + 1; b < streams; ++b) {
                re[a][b] = re[b][a] = Get(from[a][b].re + i);
                im[a][b] = Get(from[a][b].im + i), im[b][a] = hn::Neg(im[a][b]);
            }
        }
        // Gauss and Jordan's elimination in place. No pivot can truly be under its regulariser.
        for (int p = 0; p < streams; ++p) {
            const Vec scale = hn::Div(All(1), hn::Max(re[p][p], Get(added[p] + i)));
            re[p][p] = All(1), im[p][p] = All(0);
            for (int b = 0; b < streams; ++b)
                re[p][b] = hn::Mul(scale, re[p][b]), im[p][b] = hn::Mul(scale, im[p][b]);
            for (int a = 0; a < streams; ++a) {
                if (a == p)
                    continue;
                const Vec f_re = hn::Neg(re[a][p]), f_im = hn::Neg(im[a][p]);
                re[a][p] = im[a][p] = All(0);
                for (int b = 0; b < streams; ++b) {
                    re[a][b] = AddProductRe(f_re, f_im, re[p][b], im[p][b], re[a][b]);
                    im[a][b] = AddProductIm(f_re, f_im, re[p][b], im[p][b], im[a][b]);
                }
            }
        }
        for (int a = 0; a < streams; ++a) {
            Put(to[a][a].re + i, re[a][a]);
            for (int b = 0; whole && b < streams; ++b)
                if (b != a)
                    Put(to[a][b].re + i, re[a][b]), Put(to[a][b].im + i, im[a][b]);
        }
    }
}

void InvertPoints(const Planes& grams, int streams, const Planes& regularizers, Planes& out)
{
    const auto run = streams == 1   ? InvertPointsAs<1>
                     : streams == 2 ? InvertPointsAs<2>
                                    : InvertPointsAs<0>;
    run(grams, streams, regularizers, out);
}

} // namespace gr::mpdd::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mpdd::dsp::simd {

HWY_EXPORT(AddScaledParts);
HWY_EXPORT(AddAllScaled);
HWY_EXPORT(MultiplyParts);
HWY_EXPORT(SubtractFrom);
HWY_EXPORT(Sum);
HWY_EXPORT(Energy);
HWY_EXPORT(RealDot);
HWY_EXPORT(SumProducts);
HWY_EXPORT(CgStart);
HWY_EXPORT(CgStep);
HWY_EXPORT(InvertPoints);

void Planes::clear_padding()
{
    for (int row = 0; d_size < length() && row < rows(); ++row)
        for (float* values : { (*this)[row].re, (*this)[row].im })
            std::fill(values + d_size, values + length(), 0.0f);
}

void Planes::join_into(Sample* stacked) const
{
    for (int row = 0; row < rows(); ++row)
        join(stacked + row * d_size, (*this)[row].re, (*this)[row].im, d_size);
}

void Planes::split_from(const Sample* stacked)
{
    for (int row = 0; row < rows(); ++row)
        split((*this)[row].re, (*this)[row].im, stacked + row * d_size, d_size);
}

void add_scaled(Parts out, Sample a, Parts b, int length)
{
    MPDD_DISPATCH(AddScaledParts)(out, a, b, length);
}
void add_all_scaled(Parts out, const Scaled* terms, int count, int length)
{
    MPDD_DISPATCH(AddAllScaled)(out, terms, count, length);
}
void multiply(Parts out, Parts b, int length) { MPDD_DISPATCH(MultiplyParts)(out, b, length); }
void subtract_from(Parts out, Parts b, int length) { MPDD_DISPATCH(SubtractFrom)(out, b, length); }
float energy(Parts values, int length) { return MPDD_DISPATCH(Energy)(values, length); }
float real_dot(Parts a, Parts b, const float* weights, int length)
{
    return MPDD_DISPATCH(RealDot)(a, b, weights, length);
}
float sum(const float* values, int count) { return MPDD_DISPATCH(Sum)(values, count); }

void sum_products(Parts out, const Product* products, int count, bool conjugate, int length)
{
    MPDD_DISPATCH(SumProducts)(out, products, count, conjugate, length);
}

float cg_start(ConjugateGradient& cg) { return MPDD_DISPATCH(CgStart)(cg); }
float cg_step(ConjugateGradient& cg, float energy) { return MPDD_DISPATCH(CgStep)(cg, energy); }

void invert_points(const Planes& grams, int streams, const Planes& regularizers, Planes& out)
{
    MPDD_DISPATCH(InvertPoints)(grams, streams, regularizers, out);
}

} // namespace gr::mpdd::dsp::simd
#endif
