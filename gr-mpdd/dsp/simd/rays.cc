#include "rays.h"

#include "../core/taps.h"
#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/rays.cc"
#include "targets-inl.h"
#include "floats-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mpdd::dsp::simd::HWY_NAMESPACE {

/// Even and odd taps sum apart, which halves the chain of dependent additions.
template <int Taps>
HWY_INLINE Vec Interpolate(const float* input, const float* weights)
{
    Vec even = All(0), odd = All(0);
    for (int k = 0; k < Taps; k += 2) {
        even = hn::MulAdd(All(weights[k]), Get(input + k), even);
        odd = hn::MulAdd(All(weights[k + 1]), Get(input + k + 1), odd);
    }
    return hn::Add(even, odd);
}

/// The ray's delayed and rotated input, at sample `i` of the block.
template <int Taps>
HWY_INLINE void Arrive(const RayBlock& ray, int i, Vec& re, Vec& im)
{
    const Vec x_re = Taps > 1 ? Interpolate<Taps>(ray.real + i, ray.weights) : Get(ray.real + i);
    const Vec x_im =
        Taps > 1 ? Interpolate<Taps>(ray.imaginary + i, ray.weights) : Get(ray.imaginary + i);
    const Vec turn_re = Get(ray.rotation + i), turn_im = Get(ray.rotation + block_samples + i);
    re = hn::NegMulAdd(x_im, turn_im, hn::Mul(x_re, turn_re));
    im = hn::MulAdd(x_im, turn_re, hn::Mul(x_re, turn_im));
}

HWY_INLINE void AddProduct(Sample gain, Vec re, Vec im, Vec& y_re, Vec& y_im)
{
    y_re = AddProductRe(All(gain.real()), All(gain.imag()), re, im, y_re);
    y_im = AddProductIm(All(gain.real()), All(gain.imag()), re, im, y_im);
}

/// Adds up to three rays, which stay in registers while each output takes its share of them.
template <int Count, int Taps, bool OneOutput>
HWY_NOINLINE void
AddBatch(const RayBlock* given, int rx, Span span, float* HWY_RESTRICT blocks, bool empty)
{
    RayBlock rays[Count];
    Sample only_gains[Count]; // As locals, these stay in registers too.
    for (int k = 0; k < Count; ++k) {
        rays[k] = given[k];
        only_gains[k] = given[k].gains[0];
    }
    const auto gain = [&](int k, int r) { return OneOutput ? only_gains[k] : rays[k].gains[r]; };
    for (int i = span.first; i < span.last; i += Width()) {
        Vec re0, im0, re1 = All(0), im1 = re1, re2 = re1, im2 = re1;
        Arrive<Taps>(rays[0], i, re0, im0);
        if constexpr (Count > 1)
            Arrive<Taps>(rays[1], i, re1, im1);
        if constexpr (Count > 2)
            Arrive<Taps>(rays[2], i, re2, im2);
        for (int r = 0; r < (OneOutput ? 1 : rx); ++r) {
            float* y = blocks + r * 2 * block_samples + i;
            Vec y_re = empty ? All(0) : Get(y), y_im = empty ? All(0) : Get(y + block_samples);
            AddProduct(gain(0, r), re0, im0, y_re, y_im);
            if constexpr (Count > 1)
                AddProduct(gain(1, r), re1, im1, y_re, y_im);
            if constexpr (Count > 2)
                AddProduct(gain(2, r), re2, im2, y_re, y_im);
            Put(y, y_re);
            Put(y + block_samples, y_im);
        }
    }
}

template <int Count>
HWY_INLINE void AddWhole(const RayBlock* rays, int rx, Span span, float* blocks, bool empty)
{
    if (rx == 1)
        AddBatch<Count, 1, true>(rays, rx, span, blocks, empty);
    else
        AddBatch<Count, 1, false>(rays, rx, span, blocks, empty);
}

void AddRays(const RayBlock* rays, int count, int rx, Span span, float* blocks, bool empty)
{
    for (const RayBlock* end = rays + count; rays < end; empty = false) {
        int whole = 0;
        while (whole < 3 && rays + whole < end && !rays[whole].weights)
            ++whole;
        if (whole == 0 && rays->taps == wide_taps)
            AddBatch<1, wide_taps, false>(rays, rx, span, blocks, empty);
        else if (whole == 0)
            AddBatch<1, interpolator_taps, false>(rays, rx, span, blocks, empty);
        else if (whole == 1)
            AddWhole<1>(rays, rx, span, blocks, empty);
        else if (whole == 2)
            AddWhole<2>(rays, rx, span, blocks, empty);
        else
            AddWhole<3>(rays, rx, span, blocks, empty);
        rays += std::max(whole, 1);
    }
}

/// Runs `Rows` of the fixed filters from `row` on, over `Runs` vectors from sample `i`.
template <int Rows, int Runs>
HWY_INLINE void
AddFixed(const VaryingFilter& filter, int rx, int row, int i, float* HWY_RESTRICT blocks)
{
    Vec re[Rows][Runs], im[Rows][Runs];
    for (int a = 0; a < Rows; ++a)
        for (int b = 0; b < Runs; ++b)
            re[a][b] = im[a][b] = All(0);
    const Sample* gains = filter.gains + row * filter.taps;
    for (int tap = 0; tap < filter.taps; ++tap) {
        for (int b = 0; b < Runs; ++b) {
            const Vec x_re = Get(filter.inputs[tap].real + i + b * Width());
            const Vec x_im = Get(filter.inputs[tap].imaginary + i + b * Width());
            for (int a = 0; a < Rows; ++a)
                AddProduct(gains[a * filter.taps + tap], x_re, x_im, re[a][b], im[a][b]);
        }
    }
    for (int a = 0; a < Rows; ++a) {
        for (int b = 0; b < Runs; ++b) {
            const int n = i + b * Width();
            const Vec weight = Get(filter.weights + (row + a) / rx * filter.pitch + n);
            float* y = blocks + (row + a) % rx * 2 * block_samples + n;
            Put(y, hn::MulAdd(weight, re[a][b], Get(y)));
            Put(y + block_samples, hn::MulAdd(weight, im[a][b], Get(y + block_samples)));
        }
    }
}

template <int Rows>
HWY_NOINLINE void AddRows(const VaryingFilter& filter, int rx, int row, Span span, float* blocks)
{
    int i = span.first;
    for (; i + 2 * Width() <= span.last; i += 2 * Width())
        AddFixed<Rows, 2>(filter, rx, row, i, blocks);
    if (i < span.last)
        AddFixed<Rows, 1>(filter, rx, row, i, blocks);
}

void AddVarying(const VaryingFilter& filter, int rx, Span span, float* blocks)
{
    const int rows = rx * filter.filters;
    for (int row = 0; row + 2 <= rows; row += 2)
        AddRows<2>(filter, rx, row, span, blocks);
    if (rows % 2)
        AddRows<1>(filter, rx, rows - 1, span, blocks);
}

void AddWeighted(Delayed output, const float* weights, Span span, float* block)
{
    for (int i = span.first; i < span.last; i += Width()) {
        const Vec weight = Get(weights + i);
        float *re = block + i, *im = re + block_samples;
        Put(re, hn::MulAdd(weight, Get(output.real + i), Get(re)));
        Put(im, hn::MulAdd(weight, Get(output.imaginary + i), Get(im)));
    }
}

} // namespace gr::mpdd::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mpdd::dsp::simd {

HWY_EXPORT(AddRays);
HWY_EXPORT(AddVarying);
HWY_EXPORT(AddWeighted);

void add_weighted(Delayed output, const float* weights, Span span, float* block)
{
    MPDD_DISPATCH(AddWeighted)(output, weights, span, block);
}

void add_varying(const VaryingFilter& filter, int rx, Span span, float* blocks)
{
    MPDD_DISPATCH(AddVarying)(filter, rx, span, blocks);
}

void add_rays(const RayBlock* rays, int count, int rx, Span span, float* blocks, bool empty)
{
    MPDD_DISPATCH(AddRays)(rays, count, rx, span, blocks, empty);
}

} // namespace gr::mpdd::dsp::simd
#endif
