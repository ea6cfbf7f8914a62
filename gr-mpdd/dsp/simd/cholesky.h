#pragma once

#include "../core/types.h"

namespace gr::mpdd::dsp::simd {

/// A square complex matrix in double precision: real parts row by row, then imaginary parts.
class Planar
{
public:
    /// Rows are padded to a multiple of this: two of the widest vectors.
    static constexpr int padding = 16;

    explicit Planar(int size)
        : d_size(size),
          d_stride((size + padding - 1) / padding * padding),
          d_values(2 * size * d_stride)
    {
    }

    int size() const { return d_size; }
    int stride() const { return d_stride; }
    double* real(int row) { return &d_values[row * d_stride]; }
    double* imaginary(int row) { return real(d_size + row); }
    Complex operator()(int row, int column)
    {
        return { real(row)[column], imaginary(row)[column] };
    }
    void set(int row, int column, Complex value)
    {
        real(row)[column] = value.real();
        imaginary(row)[column] = value.imag();
    }

private:
    int d_size, d_stride;
    Aligned<double> d_values;
};

/// Makes `root` the lower triangular W with A^-1 = W^H W. It reads the upper triangle of the
/// positive definite `matrix`, and overwrites it. The upper triangle of `root` must be zero.
void invert_root(Planar& matrix, Planar& root);

/// A Hermitian band of `size` columns, each with `width` entries from the diagonal down: `pitch()`
/// real parts and then as many imaginary ones, padded with zeros.
struct Banded
{
    int size, width;

    int pitch() const { return (width + 7) / 8 * 8 + 8; }
};

/// Solves in place by L D L^H, and overwrites the band. The vector has `pitch()` zeros after it.
void solve_banded(Banded shape, double* band, double* real, double* imaginary);

/// Turns white noise into noise whose covariance is the inverse of the band that `solve_banded` has
/// factorised. `samples` has `draws` real parts and as many imaginary ones for each column, and
/// `draws` is a multiple of twice `max_lanes`.
void colour_by_inverse(Banded shape, const double* factor, int draws, float* samples);

} // namespace gr::mpdd::dsp::simd
