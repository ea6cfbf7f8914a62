#include "tap_fit.h"

#define MPDD_LANES tap_group
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/tap_fit.cc"
#include "targets-inl.h"
#include "floats-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mpdd::dsp::simd::HWY_NAMESPACE {

/// A complex sum of products, kept as four real sums so that no addition waits for another.
struct ProductSum
{
    Vec re_re, im_im, re_im, im_re;

    HWY_INLINE ProductSum() : re_re(All(0)), im_im(All(0)), re_im(All(0)), im_re(All(0)) {}
    HWY_INLINE void add(Vec a_re, Vec a_im, Vec b_re, Vec b_im)
    {
        re_re = hn::MulAdd(a_re, b_re, re_re);
        im_im = hn::MulAdd(a_im, b_im, im_im);
        re_im = hn::MulAdd(a_re, b_im, re_im);
        im_re = hn::MulAdd(a_im, b_re, im_re);
    }
    HWY_INLINE void add(const float* a, const float* b)
    {
        add(Get(a), Get(a + Width()), Get(b), Get(b + Width()));
    }
    // Of a b.
    HWY_INLINE Vec re() const { return hn::Sub(re_re, im_im); }
    HWY_INLINE Vec im() const { return hn::Add(re_im, im_re); }
    // Of conj(a) b.
    HWY_INLINE Vec conjugate_re() const { return hn::Add(re_re, im_im); }
    HWY_INLINE Vec conjugate_im() const { return hn::Sub(re_im, im_re); }
};

void CorrelateTaps(Sample* out, Parts reversed, Parts heard, int count, int taps)
{
    for (int l = 0; l < taps; l += Width()) {
        ProductSum even, odd;
        const auto add = [&](ProductSum& sum, int i) HWY_ATTR {
            sum.add(Get(reversed.re + l - i), Get(reversed.im + l - i), All(heard.re[i]),
                    All(heard.im[i]));
        };
        for (int i = 0; i + 1 < count; i += 2) {
            add(even, i);
            add(odd, i + 1);
        }
        if (count % 2)
            add(even, count - 1);
        PutParts(out + l, hn::Add(even.conjugate_re(), odd.conjugate_re()),
                 hn::Add(even.conjugate_im(), odd.conjugate_im()));
    }
}

/// The weights' real and imaginary parts have sums of their own, so that nothing is shuffled.
void WeighGroups(Sample* out, const Sample* rows, ptrdiff_t pitch, const Sample* weights, int count)
{
    const int w = Width();
    float by_re[2 * tap_group], by_im[2 * tap_group];
    for (int i = 0; i < tap_group; i += w) {
        Vec re0 = All(0), re1 = re0, im0 = re0, im1 = re0, re2 = re0, re3 = re0, im2 = re0,
            im3 = re0;
        const auto add = [&](int k, Vec& a, Vec& b, Vec& c, Vec& d) HWY_ATTR {
            const float* row = reinterpret_cast<const float*>(rows + k * pitch + i);
            const Vec first = Get(row), second = Get(row + w);
            const Vec re = All(weights[k].real()), im = All(weights[k].imag());
            a = hn::MulAdd(re, first, a), b = hn::MulAdd(re, second, b);
            c = hn::MulAdd(im, first, c), d = hn::MulAdd(im, second, d);
        };
        for (int k = 0; k + 1 < count; k += 2) {
            add(k, re0, re1, im0, im1);
            add(k + 1, re2, re3, im2, im3);
        }
        if (count % 2)
            add(count - 1, re0, re1, im0, im1);
        Put(by_re + 2 * i, hn::Add(re0, re2)), Put(by_re + 2 * i + w, hn::Add(re1, re3));
        Put(by_im + 2 * i, hn::Add(im0, im2)), Put(by_im + 2 * i + w, hn::Add(im1, im3));
    }
    for (int i = 0; i < tap_group; i += w) {
        Vec a, b, c, d;
        GetParts(reinterpret_cast<const Sample*>(by_re) + i, a, b);
        GetParts(reinterpret_cast<const Sample*>(by_im) + i, c, d);
        PutParts(out + i, hn::Add(a, d), hn::Sub(b, c));
    }
}

/// Each gain is also held times j, so that nothing is shuffled here either.
void AddUpWaves(Sample* out,
                ptrdiff_t pitch,
                int rows,
                const Sample* gains,
                const Sample* const* waves,
                int count)
{
    const hn::CappedTag<float, 2 * tap_group> whole;
    Sample turned[most_tones * tap_group];
    for (int i = 0; i < count * tap_group; ++i)
        turned[i] = { -gains[i].imag(), gains[i].real() };
    const auto *own = reinterpret_cast<const float*>(gains),
               *by_j = reinterpret_cast<const float*>(turned);
    for (size_t i = 0; i < 2 * tap_group; i += hn::Lanes(whole)) {
        for (int row = 0; row < rows; row += 4) {
            hn::Vec<decltype(whole)> by_re[4], by_im[4];
            for (int r = 0; r < 4; ++r)
                by_re[r] = by_im[r] = hn::Zero(whole);
            for (int k = 0; k < count; ++k) {
                const auto a = hn::LoadU(whole, own + 2 * tap_group * k + i),
                           b = hn::LoadU(whole, by_j + 2 * tap_group * k + i);
                for (int r = 0; r < 4; ++r) {
                    by_re[r] = hn::MulAdd(hn::Set(whole, waves[k][row + r].real()), a, by_re[r]);
                    by_im[r] = hn::MulAdd(hn::Set(whole, waves[k][row + r].imag()), b, by_im[r]);
                }
            }
            for (int r = 0; r < 4; ++r)
                hn::StoreU(hn::Add(by_re[r], by_im[r]), whole,
                           reinterpret_cast<float*>(out + (row + r) * pitch) + i);
        }
    }
}

/// A lower triangular matrix with a vector of taps in each entry, and two columns beside it.
struct Triangle
{
    float* first;
    int size;

    HWY_INLINE float* at(int row, int column) const
    {
        return first + 2 * Width() * (row * (row + 1) / 2 + column);
    }
    HWY_INLINE float* column(int which, int row) const { return at(size, which * size + row); }
    HWY_INLINE static void set(float* to, Vec re, Vec im) { Put(to, re), Put(to + Width(), im); }
};

/// Leaves W, with W^H W the inverse of I + D G D, where D has the deviations.
HWY_INLINE void InvertRoot(const GroupFit& fit, int lane, Triangle w)
{
    // Cholesky's factor first, with the inverse of each diagonal entry.
    for (int i = 0; i < fit.size; ++i) {
        const Vec deviation = Get(fit.deviations + i * tap_group + lane);
        for (int j = 0; j <= i; ++j) {
            ProductSum sum;
            for (int k = 0; k < j; ++k)
                sum.add(w.at(j, k), w.at(i, k));
            const Sample gram = fit.gram[i * fit.size + j];
            const Vec both = hn::Mul(deviation, Get(fit.deviations + j * tap_group + lane));
            const Vec re = hn::MulSub(both, All(gram.real()), sum.conjugate_re()),
                      im = hn::MulSub(both, All(gram.imag()), sum.conjugate_im());
            if (j < i) {
                w.set(w.at(i, j), hn::Mul(re, Get(w.at(j, j))), hn::Mul(im, Get(w.at(j, j))));
            } else { // No pivot can truly be under 1.
                const Vec pivot = hn::Add(hn::Max(re, All(0)), All(1));
                w.set(w.at(i, i), hn::Div(All(1), hn::Sqrt(pivot)), All(0));
            }
        }
    }
    for (int i = 1; i < fit.size; ++i) {
        const Vec scale = hn::Neg(Get(w.at(i, i)));
        for (int j = 0; j < i; ++j) {
            ProductSum sum;
            for (int k = j; k < i; ++k)
                sum.add(w.at(i, k), w.at(k, j));
            w.set(w.at(i, j), hn::Mul(scale, sum.re()), hn::Mul(scale, sum.im()));
        }
    }
}

/// The second column becomes W times the first. Returns its energy.
HWY_INLINE Vec Whiten(Triangle w)
{
    Vec energy = All(0);
    for (int i = 0; i < w.size; ++i) {
        ProductSum sum;
        for (int k = 0; k <= i; ++k)
            sum.add(w.at(i, k), w.column(0, k));
        const Vec re = sum.re(), im = sum.im();
        w.set(w.column(1, i), re, im);
        energy = hn::MulAdd(re, re, hn::MulAdd(im, im, energy));
    }
    return energy;
}

void FitGroup(const GroupFit& fit)
{
    const Triangle w{ fit.work, fit.size };
    for (int lane = 0; lane < tap_group; lane += Width()) {
        const auto deviation = [&](int i)
                                   HWY_ATTR { return Get(fit.deviations + i * tap_group + lane); };
        InvertRoot(fit, lane, w);
        for (int j = 0; j < fit.size; ++j) {
            ProductSum sum;
            for (int i = j; i < fit.size; ++i)
                sum.add(w.at(i, j), w.at(i, j));
            Put(fit.shares + j * tap_group + lane, hn::Sub(All(1), sum.conjugate_re()));
        }
        for (int pair = 0; pair < fit.pairs; ++pair) {
            Sample* values = fit.values + pair * fit.size * tap_group + lane;
            for (int i = 0; i < fit.size; ++i) {
                Vec re, im;
                GetParts(values + i * tap_group, re, im);
                w.set(w.column(0, i), hn::Mul(deviation(i), re), hn::Mul(deviation(i), im));
            }
            Whiten(w);
            for (int j = 0; j < fit.size; ++j) {
                ProductSum sum;
                for (int i = j; i < fit.size; ++i)
                    sum.add(w.at(i, j), w.column(1, i));
                PutParts(values + j * tap_group, hn::Mul(deviation(j), sum.conjugate_re()),
                         hn::Mul(deviation(j), sum.conjugate_im()));
            }
        }
        for (int probe = 0; probe < fit.probes; ++probe) {
            for (int i = 0; i < fit.size; ++i) {
                const Sample value = fit.basis[probe * fit.size + i];
                w.set(w.column(0, i), hn::Mul(deviation(i), All(value.real())),
                      hn::Mul(deviation(i), All(-value.imag())));
            }
            Put(fit.errors + probe * tap_group + lane, Whiten(w));
        }
    }
}

} // namespace gr::mpdd::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mpdd::dsp::simd {

HWY_EXPORT(CorrelateTaps);
HWY_EXPORT(WeighGroups);
HWY_EXPORT(AddUpWaves);
HWY_EXPORT(FitGroup);

void add_up_waves(Sample* out,
                  ptrdiff_t pitch,
                  int rows,
                  const Sample* gains,
                  const Sample* const* waves,
                  int count)
{
    MPDD_DISPATCH(AddUpWaves)(out, pitch, rows, gains, waves, count);
}

void correlate_taps(Sample* out, Parts reversed, Parts heard, int count, int taps)
{
    MPDD_DISPATCH(CorrelateTaps)(out, reversed, heard, count, taps);
}

void weigh_groups(
    Sample* out, const Sample* rows, ptrdiff_t pitch, const Sample* weights, int count)
{
    MPDD_DISPATCH(WeighGroups)(out, rows, pitch, weights, count);
}

void fit_group(const GroupFit& fit) { MPDD_DISPATCH(FitGroup)(fit); }

} // namespace gr::mpdd::dsp::simd
#endif
