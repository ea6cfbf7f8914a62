#pragma once

#include "../core/fft.h"
#include "planes.h"
#include <optional>

namespace gr::mpdd::dsp::simd {

/// One pass of a Stockham FFT, which needs no reordering at its end.
struct FftPass
{
    int radix;
    int stride; ///< how many neighbouring values share their twiddle factors
    /// A row for each output but the first. It has a factor for each value if the stride is under
    /// `max_lanes`, and else one for each stride. The last pass has none.
    Planes twiddles;
};

/// `Fft` on split-complex values. FFTW's own split form, planned without timing, matches this for
/// one power of two, but takes 3 to 10 times as long for columns and for lengths such as 320. So
/// this has its own passes for products of 2, 3 and 5 that fill whole vectors, and gives the other
/// sizes to FFTW.
class PlaneFft
{
public:
    explicit PlaneFft(int size, int columns = 1);

    /// The least length that is at least `size` and has passes of its own.
    static int fast_length(int size);
    /// Rough cycles for each value of a transform of `size`.
    static double cost(int size);

    // `out` and `in` must not overlap. Only size x columns values of each are touched.
    void forward(Parts out, Parts in);
    void inverse(Parts out, Parts in) { forward({ out.im, out.re }, { in.im, in.re }); }

private:
    int d_values;
    std::vector<FftPass> d_passes;
    Planes d_between;
    std::optional<Fft> d_fftw;
};

} // namespace gr::mpdd::dsp::simd
