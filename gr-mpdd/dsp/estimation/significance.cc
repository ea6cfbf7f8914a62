#include "significance.h"

namespace gr::mpdd::dsp {
namespace {

/// The chance that the sum of `terms` unit exponentials passes `level`.
double gamma_tail(int terms, double level)
{
    double sum = 0;
    for (int k = 0; k < terms; ++k)
        sum += std::exp(k * std::log(level) - level - std::lgamma(k + 1.0));
    return sum;
}

} // namespace

double detection_threshold(const Echo& echo,
                           const SearchArea& area,
                           double false_alarm,
                           const Steering* steering)
{
    // The search is continuous, so peaks are counted by Rice's formula: along each side by the
    // side's length times the signal's rms bandwidth or duration, and inside by their product.
    const double duration = std::sqrt(echo.times().squaredNorm() / echo.samples());
    const double along_delay = (area.last_delay - area.first_delay) * pi / std::sqrt(3.0);
    const double along_doppler = (area.last_doppler - area.first_doppler) * 2 * pi * duration;
    const int pairs = steering ? steering->gains(echo.rx(), echo.tx()) : echo.rx() * echo.tx();
    const auto [along_u, along_v] = steering ? steering->extents() : std::array{ 0.0, 0.0 };
    double low = pairs, high = 1e4;
    for (int halving = 0; halving < 30; ++halving) {
        const double level = (low + high) / 2, rate = std::sqrt(level / pi);
        const double looks = (1 + along_delay * rate) * (1 + along_doppler * rate) *
                             (1 + along_u * rate) * (1 + along_v * rate);
        (looks * gamma_tail(pairs, level) > false_alarm ? low : high) = level;
    }
    return high;
}

int independent_antennas(const View& samples)
{
    // The sum is matched to a gamma distribution's scale, which is its third cumulant over twice
    // its second. Those are traces of powers of the spatial covariance.
    const Matrix covariance = gram(samples), square = gram(covariance);
    const double count =
        std::real(covariance.trace() * square.trace() / inner(covariance, square).trace());
    return count > 1 ? static_cast<int>(std::min<double>(std::round(count), samples.cols())) : 1;
}

} // namespace gr::mpdd::dsp
