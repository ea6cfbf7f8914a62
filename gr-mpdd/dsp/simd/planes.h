#pragma once

#include "../core/types.h"
#include "simd.h"
#include <algorithm>

namespace gr::mpdd::dsp::simd {

/// Split-complex values, with their real and imaginary parts apart.
struct Parts
{
    float *re, *im;

    Parts operator+(ptrdiff_t offset) const { return { re + offset, im + offset }; }
};

/// Rows of split-complex values. Each is padded with zeros to whole pairs of vectors, and may have
/// room at its sides.
class Planes
{
public:
    Planes() = default;
    Planes(size_t rows, int size, int room = 0) { reset(rows, size, room); }

    /// All zeros. It allocates only to grow.
    void reset(size_t rows, int size, int room = 0)
    {
        d_size = size;
        d_room = padded(room, max_lanes);
        // The extra cache line keeps rows of 2^k values out of each other's cache sets.
        d_pitch = length() + 2 * d_room + max_lanes;
        d_rows = static_cast<int>(rows);
        d_values.resize(2 * rows * d_pitch);
        clear();
    }
    void clear() { std::fill(d_values.begin(), d_values.end(), 0.0f); }
    void clear_padding();

    int rows() const { return d_rows; }
    int size() const { return d_size; }
    int length() const { return padded(d_size, 2 * max_lanes); }
    Parts operator[](size_t row) const
    {
        float* first = const_cast<float*>(d_values.data()) + 2 * row * d_pitch + d_room;
        return { first, first + d_pitch };
    }

    /// To and from interleaved values, with the rows stacked.
    void join_into(Sample* stacked) const;
    void split_from(const Sample* stacked);

    static int padded(int size, int unit) { return (size + unit - 1) / unit * unit; }

private:
    int d_rows = 0, d_size = 0, d_room = 0;
    size_t d_pitch = 1;
    Aligned<float> d_values;
};

// `length` is always a row's `length()`.

void add_scaled(Parts out, Sample a, Parts b, int length); ///< += a b
void multiply(Parts out, Parts b, int length);             ///< *= b
void subtract_from(Parts out, Parts b, int length);        ///< = b - out

float energy(Parts values, int length);
/// The real part of the sum of conj(a) b, with each term times its weight unless those are null.
float real_dot(Parts a, Parts b, const float* weights, int length);

struct Scaled
{
    Sample a;
    Parts b;
};
/// out += the sum of a b.
void add_all_scaled(Parts out, const Scaled* terms, int count, int length);

/// Of any count.
float sum(const float* values, int count);

struct Product
{
    Parts a, b;
};
/// out = the sum of the element-wise products, each with `a` conjugated if so asked.
void sum_products(Parts out, const Product* products, int count, bool conjugate, int length);
inline void product(Parts out, Parts a, Parts b, bool conjugate, int length)
{
    const Product only{ a, b };
    sum_products(out, &only, 1, conjugate, length);
}

/// The vectors of the conjugate gradient method for (M + diag(regularizer)) solution = b.
struct ConjugateGradient
{
    Planes solution, residual, direction;
    Planes image;        ///< M direction
    Planes regularizers; ///< the regulariser as real parts; the preconditioner's inverse as
                         ///< imaginary ones
    bool even;           ///< all values of `regularizers` are the first one's
};
/// Starts from the residual b. Returns the residual's energy under the preconditioner.
float cg_start(ConjugateGradient& cg);
/// One CG step. Takes and returns that energy.
float cg_step(ConjugateGradient& cg, float energy);

/// A-priori log-probabilities of an axis's levels, for a row of symbols.
struct LevelWeights
{
    Parts first{};       ///< null without priors
    ptrdiff_t pitch = 0; ///< from one level to the next

    LevelWeights operator+(ptrdiff_t offset) const
    {
        return first.re ? LevelWeights{ first + offset, pitch } : *this;
    }
};

/// At each point, (G + diag(regularizers))^-1. `grams` has the upper triangles of the Hermitian
/// `streams` by `streams` matrices G, a row for each entry. `out` takes every entry likewise or, if
/// it has only a row for each stream, the diagonal as real parts.
void invert_points(const Planes& grams, int streams, const Planes& regularizers, Planes& out);

} // namespace gr::mpdd::dsp::simd
