#pragma once

#include "types.h"
#include <memory>

struct fftwf_plan_s;

namespace gr::mpdd::dsp {

/// The least 2^k or 3 x 2^k that is at least `size`.
int fast_length(int size);

/// Unscaled DFTs of length `size` down each of the `columns` of a row-major array, from `in()` to
/// `out()`. gr::fft has no strided form, and plans by timing, so its last bits vary between runs.
class Fft
{
public:
    Fft(int size, int columns);

    Sample* in() { return d_in.data(); }
    Sample* out() { return d_out.data(); }
    void forward();
    void inverse();

private:
    struct Destroy
    {
        void operator()(fftwf_plan_s* plan) const;
    };
    using Plan = std::unique_ptr<fftwf_plan_s, Destroy>;
    Plan plan(int size, int columns, int sign);

    Aligned<Sample> d_in, d_out;
    Plan d_forward, d_inverse;
};

} // namespace gr::mpdd::dsp
