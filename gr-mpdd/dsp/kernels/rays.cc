#include "rays.h"

#include "../taps.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/kernels/rays.cc"
#include <hwy/foreach_target.h>
#include "floats-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mpdd::dsp::kernels::HWY_NAMESPACE {

/// Even and odd taps sum apart, which halves the chain of dependent additions.
HWY_INLINE Vec Interpolate(const float* input, const float* weights)
{
    Vec even = All(0), odd = All(0);
    for (int k = 0; k < interpolator_taps; k += 2) {
        even = hn::MulAdd(All(weights[k]), Get(input + k), even);
        odd = hn::MulAdd(All(weights[k + 1]), Get(input + k + 1), odd);
    }
    return hn::Add(even, odd);
}

template <bool Fractional, bool OneOutput>
HWY_INLINE void AddRayAs(const RayBlock ray, Span span, float* HWY_RESTRICT blocks)
{
    for (int i = span.first; i < span.last; i += Width()) {
        const Vec x_re = Fractional ? Interpolate(ray.real + i, ray.weights) : Get(ray.real + i);
        const Vec x_im =
            Fractional ? Interpolate(ray.imaginary + i, ray.weights) : Get(ray.imaginary + i);
        const Vec turn_re = Get(ray.rotation + i), turn_im = Get(ray.rotation + block_samples + i);
        const Vec re = hn::NegMulAdd(x_im, turn_im, hn::Mul(x_re, turn_re));
        const Vec im = hn::MulAdd(x_im, turn_re, hn::Mul(x_re, turn_im));
        for (int r = 0; r < (OneOutput ? 1 : ray.rx); ++r) {
            const Vec gain_re = All(ray.gains[r].real()), gain_im = All(ray.gains[r].imag());
            float* y_re = blocks + r * 2 * block_samples + i;
            float* y_im = y_re + block_samples;
            Put(y_re, AddProductRe(gain_re, gain_im, re, im, Get(y_re)));
            Put(y_im, AddProductIm(gain_re, gain_im, re, im, Get(y_im)));
        }
    }
}

void AddRay(const RayBlock& ray, Span span, float* blocks)
{
    if (ray.taps > 1)
        AddRayAs<true, false>(ray, span, blocks);
    else if (ray.rx > 1)
        AddRayAs<false, false>(ray, span, blocks);
    else
        AddRayAs<false, true>(ray, span, blocks);
}

} // namespace gr::mpdd::dsp::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mpdd::dsp::kernels {

HWY_EXPORT(AddRay);

void add_ray(const RayBlock& ray, Span span, float* blocks)
{
    MPDD_DISPATCH(AddRay)(ray, span, blocks);
}

} // namespace gr::mpdd::dsp::kernels
#endif
