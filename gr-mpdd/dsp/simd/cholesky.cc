#include "cholesky.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/cholesky.cc"
#include "targets-inl.h"
#include "floats-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mpdd::dsp::simd::HWY_NAMESPACE {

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

/// to -= weight x from, over `count` values and on to the end of a vector.
HWY_INLINE void Subtract(
    double* to_re, double* to_im, Complex weight, const double* re, const double* im, int count)
{
    const Doubles d;
    const auto w_re = hn::Set(d, weight.real()), w_im = hn::Set(d, weight.imag());
    for (int i = 0; i < count; i += static_cast<int>(hn::Lanes(d))) {
        const auto a = hn::LoadU(d, re + i), b = hn::LoadU(d, im + i);
        hn::StoreU(hn::MulAdd(w_im, b, hn::NegMulAdd(w_re, a, hn::LoadU(d, to_re + i))), d,
                   to_re + i);
        hn::StoreU(hn::NegMulAdd(w_im, a, hn::NegMulAdd(w_re, b, hn::LoadU(d, to_im + i))), d,
                   to_im + i);
    }
}

void SolveBanded(Banded shape, double* band, double* real, double* imaginary)
{
    const Doubles d;
    const ptrdiff_t pitch = shape.pitch();
    for (int j = 0; j < shape.size; ++j) {
        double *re = band + 2 * pitch * j, *im = re + pitch;
        // The diagonal keeps the pivot's inverse.
        const double scale = re[0] = 1 / std::max(re[0], 1e-30);
        const int reach = std::min(shape.width, shape.size - j);
        for (int k = 1; k < reach; ++k) {
            const Complex weight = Complex(re[k], -im[k]) * scale;
            // What has died away would turn into slow denormals.
            if (std::norm(weight) > 1e-60)
                Subtract(re + 2 * pitch * k, im + 2 * pitch * k, weight, re + k, im + k, reach - k);
        }
        Subtract(real + j + 1, imaginary + j + 1, Complex(real[j], imaginary[j]) * scale, re + 1,
                 im + 1, reach - 1);
    }
    for (int j = shape.size - 1; j >= 0; --j) {
        const double *re = band + 2 * pitch * j, *im = re + pitch;
        auto sum_re = hn::Zero(d), sum_im = sum_re;
        for (int k = 1; k < shape.width; k += static_cast<int>(hn::Lanes(d))) {
            const auto a = hn::LoadU(d, re + k), b = hn::LoadU(d, im + k);
            const auto x = hn::LoadU(d, real + j + k), y = hn::LoadU(d, imaginary + j + k);
            sum_re = hn::Add(sum_re, hn::MulAdd(b, y, hn::Mul(a, x)));
            sum_im = hn::Add(sum_im, hn::NegMulAdd(b, x, hn::Mul(a, y)));
        }
        real[j] = (real[j] - hn::GetLane(hn::SumOfLanes(d, sum_re))) * re[0];
        imaginary[j] = (imaginary[j] - hn::GetLane(hn::SumOfLanes(d, sum_im))) * re[0];
    }
}

/// Back substitution in L^H x = D^-1/2 white, on two vectors of draws at a time.
void ColourByInverse(Banded shape, const double* factor, int draws, float* samples)
{
    const ptrdiff_t pitch = shape.pitch(), w = Width();
    for (int j = shape.size - 1; j >= 0; --j) {
        const double *re = factor + 2 * pitch * j, *im = re + pitch;
        const int reach = std::min(shape.width, shape.size - j);
        const Vec own = All(std::sqrt(re[0])), others = All(re[0]);
        for (int draw = 0; draw < draws; draw += 2 * w) {
            float* const row = samples + ptrdiff_t{ 2 } * draws * j + draw;
            Vec re0 = All(0), im0 = re0, re1 = re0, im1 = re0;
            for (int k = 1; k < reach; ++k) {
                const Vec a_re = All(re[k]), a_im = All(-im[k]);
                const float* later = row + 2 * draws * k;
                const Vec x0 = Get(later), y0 = Get(later + draws);
                const Vec x1 = Get(later + w), y1 = Get(later + draws + w);
                re0 = AddProductRe(a_re, a_im, x0, y0, re0);
                im0 = AddProductIm(a_re, a_im, x0, y0, im0);
                re1 = AddProductRe(a_re, a_im, x1, y1, re1);
                im1 = AddProductIm(a_re, a_im, x1, y1, im1);
            }
            const auto finish = [&](float* place, Vec sum) HWY_ATTR {
                Put(place, hn::NegMulAdd(others, sum, hn::Mul(own, Get(place))));
            };
            finish(row, re0), finish(row + draws, im0);
            finish(row + w, re1), finish(row + draws + w, im1);
        }
    }
}

} // namespace gr::mpdd::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mpdd::dsp::simd {

HWY_EXPORT(InvertRoot);
HWY_EXPORT(SolveBanded);
HWY_EXPORT(ColourByInverse);

void solve_banded(Banded shape, double* band, double* real, double* imaginary)
{
    MPDD_DISPATCH(SolveBanded)(shape, band, real, imaginary);
}

void colour_by_inverse(Banded shape, const double* factor, int draws, float* samples)
{
    MPDD_DISPATCH(ColourByInverse)(shape, factor, draws, samples);
}

void invert_root(Planar& matrix, Planar& root) { MPDD_DISPATCH(InvertRoot)(matrix, root); }

} // namespace gr::mpdd::dsp::simd
#endif
