#include "taps.h"

#include "types.h"
#include <cmath>

namespace gr::mpdd::dsp {
namespace {

/// The Bessel function I0, by its series, since libc++ has no std::cyl_bessel_i.
double bessel_i0(double x)
{
    double sum = 1, term = 1;
    for (int k = 1; term > 1e-17 * sum; ++k) {
        term *= x * x / (4 * k * k);
        sum += term;
    }
    return sum;
}

} // namespace

bool is_whole(double delay_samples)
{
    return std::fabs(delay_samples - std::round(delay_samples)) <= 1e-6;
}

Taps taps_of(double delay_samples)
{
    if (is_whole(delay_samples))
        return { static_cast<int>(std::round(delay_samples)), { 1.0 } };

    // A sinc under the Kaiser window that has the least worst error inside +-0.4 Fs.
    constexpr double beta = 6.2, half_width = interpolator_taps / 2.0;
    static const double peak = bessel_i0(beta);
    Taps taps{ static_cast<int>(std::floor(delay_samples)) - early_taps, {} };
    for (int i = 0; i < interpolator_taps; ++i) {
        const double t = taps.first + i - delay_samples;
        const double window = bessel_i0(beta * std::sqrt(1 - t * t / (half_width * half_width)));
        taps.weights.push_back(std::sin(pi * t) / (pi * t) * window / peak);
    }
    return taps;
}

} // namespace gr::mpdd::dsp
