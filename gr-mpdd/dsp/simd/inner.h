#pragma once

#include "../core/types.h"

namespace gr::mpdd::dsp::simd {

struct Columns
{
    const Complex* first;
    ptrdiff_t stride;
    int count;
};

/// Adds a^H b to the column-major `out`. If `a` and `b` are the same, it may skip what lies above
/// the diagonal.
void add_inner(Columns a, Columns b, ptrdiff_t rows, Complex* out);

} // namespace gr::mpdd::dsp::simd
