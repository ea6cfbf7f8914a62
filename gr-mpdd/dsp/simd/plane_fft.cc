#include "plane_fft.h"

#include "../core/phase.h"
#include "vectors.h"
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/plane_fft.cc"
#include "targets-inl.h"
#include "floats-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mpdd::dsp::simd::HWY_NAMESPACE {

struct Pair
{
    Vec re, im;

    // An implicit constructor would lack the instruction set's attributes, which Arm needs.
    HWY_INLINE Pair() {}
    HWY_INLINE Pair(Vec real, Vec imaginary) : re(real), im(imaginary) {}
};

HWY_INLINE Pair Plus(Pair a, Pair b) { return { hn::Add(a.re, b.re), hn::Add(a.im, b.im) }; }
HWY_INLINE Pair Minus(Pair a, Pair b) { return { hn::Sub(a.re, b.re), hn::Sub(a.im, b.im) }; }
HWY_INLINE Pair Times(float f, Pair a) { return { hn::Mul(All(f), a.re), hn::Mul(All(f), a.im) }; }
HWY_INLINE Pair PlusTimes(Pair a, float f, Pair b)
{
    return { hn::MulAdd(All(f), b.re, a.re), hn::MulAdd(All(f), b.im, a.im) };
}
HWY_INLINE Pair Turned(Pair a, Vec re, Vec im)
{
    return { hn::NegMulAdd(a.im, im, hn::Mul(a.re, re)), hn::MulAdd(a.im, re, hn::Mul(a.re, im)) };
}
/// Writes a - j b and a + j b.
HWY_INLINE void Cross(Pair a, Pair b, Pair& less, Pair& more)
{
    less = { hn::Add(a.re, b.im), hn::Sub(a.im, b.re) };
    more = { hn::Sub(a.re, b.im), hn::Add(a.im, b.re) };
}

/// A DFT of `Radix` points, in place.
template <int Radix>
HWY_INLINE void Butterfly(Pair* x)
{
    const Pair first = x[0];
    if constexpr (Radix == 2) {
        x[0] = Plus(first, x[1]), x[1] = Minus(first, x[1]);
    } else if constexpr (Radix == 3) {
        const Pair sum = Plus(x[1], x[2]);
        x[0] = Plus(first, sum);
        Cross(PlusTimes(first, -0.5f, sum), Times(0.866025404f, Minus(x[1], x[2])), x[1], x[2]);
    } else if constexpr (Radix == 4) {
        const Pair even = Plus(first, x[2]), odd = Plus(x[1], x[3]);
        Cross(Minus(first, x[2]), Minus(x[1], x[3]), x[1], x[3]);
        x[0] = Plus(even, odd), x[2] = Minus(even, odd);
    } else {
        constexpr float cos1 = 0.309016994f, cos2 = -0.809016994f, sin1 = 0.951056516f,
                        sin2 = 0.587785252f;
        const Pair sum1 = Plus(x[1], x[4]), sum2 = Plus(x[2], x[3]);
        const Pair gap1 = Minus(x[1], x[4]), gap2 = Minus(x[2], x[3]);
        x[0] = Plus(first, Plus(sum1, sum2));
        Cross(PlusTimes(PlusTimes(first, cos1, sum1), cos2, sum2),
              PlusTimes(Times(sin1, gap1), sin2, gap2), x[1], x[4]);
        Cross(PlusTimes(PlusTimes(first, cos2, sum1), cos1, sum2),
              PlusTimes(Times(sin2, gap1), -sin1, gap2), x[2], x[3]);
    }
}

/// Stores four vectors with their runs of `Stride` values in turn. It stores whole vectors, since
/// the next pass would have to wait to load one that was stored in pieces.
template <int Stride, class Tag>
HWY_INLINE void PutInTurn(Tag tag, Vec a, Vec b, Vec c, Vec d, float* to)
{
    constexpr int lanes = hn::MaxLanes(Tag());
    if constexpr (lanes <= Stride) {
        Put(to, a), Put(to + Stride, b), Put(to + 2 * Stride, c), Put(to + 3 * Stride, d);
    } else if constexpr (Stride == 1) {
        hn::StoreInterleaved4(a, b, c, d, tag, to);
    } else {
#if HWY_TARGET != HWY_SCALAR // Its one lane has no halves.
        const auto lower = [tag](Vec x, Vec y) HWY_ATTR { return hn::ConcatLowerLower(tag, y, x); };
        const auto upper = [tag](Vec x, Vec y) HWY_ATTR { return hn::ConcatUpperUpper(tag, y, x); };
        if constexpr (lanes == 2 * Stride) {
            Put(to, lower(a, b)), Put(to + lanes, lower(c, d));
            Put(to + 2 * lanes, upper(a, b)), Put(to + 3 * lanes, upper(c, d));
        } else { // A run is one of four blocks of 128 bits.
            const auto even = [](Vec x, Vec y) HWY_ATTR {
                return hn::OddEvenBlocks(hn::SwapAdjacentBlocks(y), x);
            };
            const auto odd = [](Vec x, Vec y) HWY_ATTR {
                return hn::OddEvenBlocks(y, hn::SwapAdjacentBlocks(x));
            };
            Put(to, lower(even(a, b), even(c, d))), Put(to + lanes, lower(odd(a, b), odd(c, d)));
            Put(to + 2 * lanes, upper(even(a, b), even(c, d)));
            Put(to + 3 * lanes, upper(odd(a, b), odd(c, d)));
        }
#endif
    }
}

/// A pass of radix 4 whose stride is under `max_lanes`.
template <int Stride>
HWY_NOINLINE void NarrowPass(const FftPass& pass, int values, Parts out, Parts in)
{
    const int part = values / 4;
    Parts twiddles[4];
    for (int k = 1; k < 4; ++k)
        twiddles[k] = pass.twiddles[k - 1];
    for (int i = 0; i < part; i += Width()) {
        Pair x[4];
        for (int k = 0; k < 4; ++k)
            x[k] = { Get(in.re + k * part + i), Get(in.im + k * part + i) };
        Butterfly<4>(x);
        for (int k = 1; k < 4; ++k)
            x[k] = Turned(x[k], Get(twiddles[k].re + i), Get(twiddles[k].im + i));
        const Parts to = out + (i / Stride * Stride * 4 + i % Stride);
        PutInTurn<Stride>(Floats(), x[0].re, x[1].re, x[2].re, x[3].re, to.re);
        PutInTurn<Stride>(Floats(), x[0].im, x[1].im, x[2].im, x[3].im, to.im);
    }
}

template <int Radix, bool Last>
HWY_NOINLINE void WidePass(const FftPass& pass, int values, Parts out, Parts in)
{
    const int part = values / Radix, stride = pass.stride;
    Parts twiddles[Radix];
    for (int k = 1; !Last && k < Radix; ++k)
        twiddles[k] = pass.twiddles[k - 1];
    for (int group = 0, first = 0; first < part; ++group, first += stride) {
        for (int i = 0; i < stride; i += Width()) {
            const Parts from = in + (first + i), to = out + (first * Radix + i);
            Pair x[Radix];
            for (int k = 0; k < Radix; ++k)
                x[k] = { Get(from.re + k * part), Get(from.im + k * part) };
            Butterfly<Radix>(x);
            for (int k = 1; !Last && k < Radix; ++k)
                x[k] = Turned(x[k], All(twiddles[k].re[group]), All(twiddles[k].im[group]));
            for (int k = 0; k < Radix; ++k)
                Put(to.re + k * stride, x[k].re), Put(to.im + k * stride, x[k].im);
        }
    }
}

using Pass = void (*)(const FftPass&, int, Parts, Parts);

template <bool Last>
Pass WidePassOf(int radix)
{
    return radix == 4   ? WidePass<4, Last>
           : radix == 2 ? WidePass<2, Last>
           : radix == 3 ? WidePass<3, Last>
                        : WidePass<5, Last>;
}

void RunPasses(const std::vector<FftPass>& passes, int values, Parts out, Parts in, Parts between)
{
    size_t left = passes.size();
    for (const FftPass& pass : passes) {
        const Parts to = --left % 2 ? between : out;
        const Pass run = left == 0          ? WidePassOf<true>(pass.radix)
                         : pass.stride == 1 ? NarrowPass<1>
                         : pass.stride == 4 ? NarrowPass<4>
                         : pass.stride == 8 ? NarrowPass<8>
                                            : WidePassOf<false>(pass.radix);
        run(pass, values, to, in);
        in = to;
    }
}

} // namespace gr::mpdd::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mpdd::dsp::simd {

HWY_EXPORT(RunPasses);

namespace {

/// The radices of the passes, or none if the kernels cannot do that size.
std::vector<int> radices_of(int size, int columns)
{
    std::vector<int> radices;
    int left = size, stride = columns;
    for (const int radix : { 4, 2, 3, 5 }) {
        for (; left % radix == 0; left /= radix, stride *= radix) {
            const bool narrow = radix == 4 && (stride == 1 || stride == 4 || stride == 8);
            if (size * columns / radix % max_lanes != 0 || !(narrow || stride % max_lanes == 0))
                return {};
            radices.push_back(radix);
        }
    }
    return left == 1 ? radices : std::vector<int>();
}

} // namespace

int PlaneFft::fast_length(int size)
{
    int length = Planes::padded(size, 4 * max_lanes);
    while (radices_of(length, 1).empty())
        length += 4 * max_lanes;
    return length;
}

double PlaneFft::cost(int size)
{
    return std::log2(size) * (radices_of(size, 1).empty() ? 1.2 : 0.25);
}

PlaneFft::PlaneFft(int size, int columns) : d_values(size * columns)
{
    int left = size, stride = columns;
    for (const int radix : radices_of(size, columns)) {
        const int repeats = stride < max_lanes ? stride : 1, count = left / radix * repeats;
        Planes twiddles(left > radix ? radix - 1 : 0, count);
        const Phase step = phase_of(-1.0L / left);
        for (int row = 0; row < twiddles.rows(); ++row) {
            for (int i = 0; i < count; ++i) {
                const Sample turn(phasor(step * ((row + 1) * (i / repeats))));
                twiddles[row].re[i] = turn.real(), twiddles[row].im[i] = turn.imag();
            }
        }
        d_passes.push_back({ radix, stride, std::move(twiddles) });
        left /= radix, stride *= radix;
    }
    if (d_passes.empty())
        d_fftw.emplace(size, columns);
    else
        d_between.reset(1, d_values);
}

void PlaneFft::forward(Parts out, Parts in)
{
    if (!d_fftw)
        return MPDD_DISPATCH(RunPasses)(d_passes, d_values, out, in, d_between[0]);
    join(d_fftw->in(), in.re, in.im, d_values);
    d_fftw->forward();
    split(out.re, out.im, d_fftw->out(), d_values);
}

} // namespace gr::mpdd::dsp::simd
#endif
