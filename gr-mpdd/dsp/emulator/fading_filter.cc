#include "fading_filter.h"

#include <algorithm>
#include <map>

namespace gr::mpdd::dsp {
namespace {

constexpr int least_crowd = 8; ///< paths on one delay
constexpr double window_tolerance = 3e-5, block_tolerance = 2.5e-4;

} // namespace

std::optional<FadingFilter> FadingFilter::taking(std::vector<Path>& paths, double sample_rate_hz)
{
    std::map<double, int> crowds;
    for (const Path& path : paths)
        ++crowds[path.delay_samples];
    std::vector<Path> taken, left;
    for (const Path& path : paths)
        (crowds[path.delay_samples] >= least_crowd ? taken : left).push_back(path);
    const double radians = BasisExpansion::fastest(taken, sample_rate_hz);
    if (taken.empty() || ChebyshevNodes::needed(radians, simd::block_samples, window_tolerance) >
                             ChebyshevNodes::most)
        return std::nullopt;
    int window = simd::block_samples;
    while (window < 256 * simd::block_samples &&
           ChebyshevNodes::needed(radians, 2 * window, window_tolerance) <= 10)
        window *= 2;
    paths = std::move(left);
    return FadingFilter(taken, sample_rate_hz, radians, window);
}

FadingFilter::FadingFilter(const std::vector<Path>& paths,
                           double sample_rate_hz,
                           double radians,
                           int window)
    : d_rx(paths[0].rx),
      d_tx(paths[0].tx),
      d_window(window),
      d_fading(paths,
               sample_rate_hz,
               { ChebyshevNodes::needed(radians, window, window_tolerance), window }),
      d_nodes(ChebyshevNodes::needed(radians, simd::block_samples, block_tolerance),
              simd::block_samples),
      d_basis(d_nodes.basis()),
      d_gains(d_rx * d_nodes.count() * d_tx * delays().size())
{
}

void FadingFilter::add(uint64_t start,
                       uint64_t reference_sample,
                       const simd::Delayed* inputs,
                       simd::Span span,
                       float* blocks)
{
    const int place = start % d_window, taps = d_tx * static_cast<int>(delays().size());
    const int coarse = d_fading.nodes().count(), fine = d_nodes.count();
    if (d_window_start != start - place)
        d_fading.load(d_window_start.emplace(start - place) - reference_sample);
    for (int node = 0; node < fine && d_block_start != start; ++node) {
        std::array<float, ChebyshevNodes::most> weights;
        d_fading.nodes().weights_at(place + d_nodes.place(node), weights.data());
        const Sample* values = d_fading.gains(0, 0);
        for (int r = 0; r < d_rx; ++r) {
            for (int tap = 0; tap < taps; ++tap) {
                Sample sum = 0;
                for (int k = 0; k < coarse; ++k)
                    sum += weights[k] * *values++;
                d_gains[(r * fine + node) * taps + tap] = sum;
            }
        }
    }
    d_block_start = start;
    simd::add_varying({ inputs, taps, d_gains.data(), d_basis.data(), fine }, d_rx, span, blocks);
}

} // namespace gr::mpdd::dsp
