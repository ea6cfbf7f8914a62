#include "cholesky.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/kernels/cholesky.cc"
#include <hwy/foreach_target.h>
#include "floats-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mpdd::dsp::kernels::HWY_NAMESPACE {

using Doubles = hn::CappedTag<double, Planar::padding / 2>;

/// On two vectors from `column`: row `last` of `rows` becomes `scale` times (itself, less the sum
/// over k from `first` of conj(factor[k, last]) rows[k]).
HWY_INLINE void
Eliminate(Planar& rows, Planar& factor, int first, int last, int column, double scale)
{
    const Doubles d;
    const int lanes = static_cast<int>(hn::Lanes(d));
    const ptrdiff_t stride = rows.stride(), imaginary = rows.imaginary(0) - rows.real(0);
    const double* weight = factor.real(first) + last;
    double* row = rows.real(first) + column;
    // Eight independent sums keep both multipliers busy.
    auto a = hn::Zero(d), b = a, c = a, e = a, f = a, g = a, h = a, i = a;
    for (ptrdiff_t left = last - first; left > 0; --left, row += stride, weight += stride) {
        const auto w_re = hn::Set(d, weight[0]), w_im = hn::Set(d, weight[imaginary]);
        const auto re0 = hn::LoadU(d, row), im0 = hn::LoadU(d, row + imaginary);
        const auto re1 = hn::LoadU(d, row + lanes), im1 = hn::LoadU(d, row + imaginary + lanes);
        a = hn::MulAdd(w_re, re0, a), b = hn::MulAdd(w_im, im0, b);
        c = hn::MulAdd(w_re, im0, c), e = hn::NegMulAdd(w_im, re0, e);
        f = hn::MulAdd(w_re, re1, f), g = hn::MulAdd(w_im, im1, g);
        h = hn::MulAdd(w_re, im1, h), i = hn::NegMulAdd(w_im, re1, i);
    }
    const auto by = hn::Set(d, scale);
    double *re = row, *im = row + imaginary;
    hn::StoreU(hn::Mul(by, hn::Sub(hn::LoadU(d, re), hn::Add(a, b))), d, re);
    hn::StoreU(hn::Mul(by, hn::Sub(hn::LoadU(d, im), hn::Add(c, e))), d, im);
    re += lanes, im += lanes;
    hn::StoreU(hn::Mul(by, hn::Sub(hn::LoadU(d, re), hn::Add(f, g))), d, re);
    hn::StoreU(hn::Mul(by, hn::Sub(hn::LoadU(d, im), hn::Add(h, i))), d, im);
}

/// Cholesky's A = U^H U a row at a time, with the same steps done to the identity.
void InvertRoot(Planar& matrix, Planar& root)
{
    const int size = matrix.size(), tile = 2 * static_cast<int>(hn::Lanes(Doubles()));
    for (int i = 0; i < size; ++i) {
        const double diagonal = matrix.real(i)[i];
        double pivot = diagonal;
        for (int k = 0; k < i; ++k)
            pivot -= std::norm(matrix(k, i));
        const double scale = 1 / std::sqrt(std::max(pivot, 1e-15 * diagonal));
        for (int column = 0; column < i; ++column) {
            matrix.set(i, column, 0);
            root.set(i, column, 0);
        }
        root.set(i, i, 1);
        for (int column = i / tile * tile; column < size; column += tile)
            Eliminate(matrix, matrix, 0, i, column, scale);
        for (int column = 0; column <= i; column += tile)
            Eliminate(root, matrix, column, i, column, scale);
    }
}

} // namespace gr::mpdd::dsp::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mpdd::dsp::kernels {

HWY_EXPORT(InvertRoot);

void invert_root(Planar& matrix, Planar& root) { MPDD_DISPATCH(InvertRoot)(matrix, root); }

} // namespace gr::mpdd::dsp::kernels
#endif
