#include "inner.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/inner.cc"
#include "targets-inl.h"
#include "floats-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mpdd::dsp::simd::HWY_NAMESPACE {

using Doubles = hn::CappedTag<double, 8>;

/// The rows that are taken at once, and from a column's real parts to its imaginary ones.
constexpr int stretch = 512, plane = stretch + 8;

/// Copies rows with their parts apart, and pads them with zeros to whole vectors.
void Stage(Columns from, ptrdiff_t first, int rows, double* to)
{
    const Doubles d;
    const int lanes = static_cast<int>(hn::Lanes(d));
    for (int column = 0; column < from.count; ++column, to += 2 * plane) {
        const Complex* values = from.first + column * from.stride + first;
        int i = 0;
        for (; i + lanes <= rows; i += lanes) {
            hn::Vec<Doubles> re, im;
            hn::LoadInterleaved2(d, reinterpret_cast<const double*>(values + i), re, im);
            hn::StoreU(re, d, to + i);
            hn::StoreU(im, d, to + plane + i);
        }
        for (; i % lanes != 0 || i < rows; ++i) {
            to[i] = i < rows ? values[i].real() : 0;
            to[plane + i] = i < rows ? values[i].imag() : 0;
        }
    }
}

/// The products of a0 and a1 with b0 and b1, column-major.
HWY_INLINE void Square(
    const double* a0, const double* a1, const double* b0, const double* b1, int rows, Complex* out)
{
    const Doubles d;
    auto re0 = hn::Zero(d), im0 = re0, re1 = re0, im1 = re0;
    auto re2 = re0, im2 = re0, re3 = re0, im3 = re0;
    for (int i = 0; i < rows; i += static_cast<int>(hn::Lanes(d))) {
        const auto p_re = hn::LoadU(d, a0 + i), p_im = hn::LoadU(d, a0 + plane + i);
        const auto q_re = hn::LoadU(d, a1 + i), q_im = hn::LoadU(d, a1 + plane + i);
        auto re = hn::LoadU(d, b0 + i), im = hn::LoadU(d, b0 + plane + i);
        re0 = hn::MulAdd(p_im, im, hn::MulAdd(p_re, re, re0));
        im0 = hn::NegMulAdd(p_im, re, hn::MulAdd(p_re, im, im0));
        re1 = hn::MulAdd(q_im, im, hn::MulAdd(q_re, re, re1));
        im1 = hn::NegMulAdd(q_im, re, hn::MulAdd(q_re, im, im1));
        re = hn::LoadU(d, b1 + i), im = hn::LoadU(d, b1 + plane + i);
        re2 = hn::MulAdd(p_im, im, hn::MulAdd(p_re, re, re2));
        im2 = hn::NegMulAdd(p_im, re, hn::MulAdd(p_re, im, im2));
        re3 = hn::MulAdd(q_im, im, hn::MulAdd(q_re, re, re3));
        im3 = hn::NegMulAdd(q_im, re, hn::MulAdd(q_re, im, im3));
    }
    out[0] = { hn::GetLane(hn::SumOfLanes(d, re0)), hn::GetLane(hn::SumOfLanes(d, im0)) };
    out[1] = { hn::GetLane(hn::SumOfLanes(d, re1)), hn::GetLane(hn::SumOfLanes(d, im1)) };
    out[2] = { hn::GetLane(hn::SumOfLanes(d, re2)), hn::GetLane(hn::SumOfLanes(d, im2)) };
    out[3] = { hn::GetLane(hn::SumOfLanes(d, re3)), hn::GetLane(hn::SumOfLanes(d, im3)) };
}

void AddInner(Columns a, Columns b, ptrdiff_t rows, Complex* out)
{
    const bool same = a.first == b.first && a.count == b.count;
    thread_local Aligned<double> staged;
    staged.resize(std::max<size_t>(staged.size(), 2 * plane * (a.count + b.count)));
    double *left = staged.data(), *right = same ? left : left + 2 * plane * a.count;
    for (ptrdiff_t first = 0; first < rows; first += stretch) {
        const int part = static_cast<int>(std::min<ptrdiff_t>(stretch, rows - first));
        Stage(a, first, part, left);
        if (!same)
            Stage(b, first, part, right);
        for (int j = 0; j < b.count; j += 2) {
            for (int i = same ? j : 0; i < a.count; i += 2) {
                const int tall = i + 1 < a.count, wide = j + 1 < b.count;
                Complex sums[4];
                Square(left + 2 * plane * i, left + 2 * plane * (i + tall), right + 2 * plane * j,
                       right + 2 * plane * (j + wide), part, sums);
                for (int column = 0; column <= wide; ++column)
                    for (int row = 0; row <= tall; ++row)
                        out[(j + column) * a.count + i + row] += sums[2 * column + row];
            }
        }
    }
}

} // namespace gr::mpdd::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mpdd::dsp::simd {

HWY_EXPORT(AddInner);

void add_inner(Columns a, Columns b, ptrdiff_t rows, Complex* out)
{
    MPDD_DISPATCH(AddInner)(a, b, rows, out);
}

} // namespace gr::mpdd::dsp::simd
#endif
