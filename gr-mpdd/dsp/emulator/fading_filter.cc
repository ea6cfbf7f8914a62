#include "fading_filter.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace gr::mpdd::dsp {
namespace {

constexpr int least_crowd = 8; ///< paths on one delay
constexpr double segment_tolerance = 2.5e-4;
constexpr int most_segment_blocks = 16;
/// The frequency responses may take 64 MB.
constexpr double most_response_values = 1 << 23;
/// Rough cycles for a complex product and sum, from registers and from memory.
constexpr double tap_cycles = 0.28, product_cycles = 0.35;

/// A longer segment needs more nodes, so more FFTs for each block, but shares the FFTs of its
/// responses among more blocks.
Nodes cheapest_segment(double radians, int tx)
{
    const auto nodes = [radians](int blocks) {
        return Nodes::needed(radians, blocks * simd::block_samples, segment_tolerance);
    };
    const auto cost = [&](int blocks) { return nodes(blocks) * (1 + tx * (0.2 + 2.0 / blocks)); };
    int best = 1;
    for (int blocks = 2; blocks <= most_segment_blocks; ++blocks)
        if (cost(blocks) < cost(best) &&
            BasisExpansion::can_follow(radians, blocks * simd::block_samples))
            best = blocks;
    return Nodes::chebyshev(nodes(best), best * simd::block_samples);
}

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
    if (taken.empty() || !BasisExpansion::can_follow(radians, simd::block_samples))
        return std::nullopt;
    paths = std::move(left);
    return FadingFilter(taken, sample_rate_hz, cheapest_segment(radians, taken[0].tx));
}

FadingFilter::FadingFilter(const std::vector<Path>& paths,
                           double sample_rate_hz,
                           const Nodes& nodes)
    : d_rx(paths[0].rx),
      d_tx(paths[0].tx),
      d_nodes(nodes),
      d_fading(paths, sample_rate_hz, nodes.window()),
      d_basis(nodes.count() * nodes.window()),
      d_gains(nodes.count() * d_rx * taps())
{
    for (int node = 0; node < nodes.count(); ++node)
        nodes.basis(node, &d_basis[node * nodes.window()]);

    const std::vector<int>& delays = d_fading.delays();
    const int length =
        simd::PlaneFft::fast_length(simd::block_samples + delays.back() - delays.front());
    const int filters = nodes.count() * d_rx, responses = filters * d_tx;
    const double ffts = d_tx + filters + 1.0 * responses * simd::block_samples / nodes.window();
    const double cycles =
        length * (ffts * simd::PlaneFft::cost(length) + responses * product_cycles);
    d_least_fft_samples = static_cast<int>(cycles / (filters * taps() * tap_cycles));
    if (d_least_fft_samples > simd::block_samples ||
        1.0 * responses * length > most_response_values)
        return;
    d_fft.emplace(length);
    d_responses.reset(responses, length);
    d_spectra.reset(d_tx, length);
    d_scratch.reset(2, length);
}

void FadingFilter::load_segment(uint64_t elapsed)
{
    for (int node = 0; node < d_nodes.count(); ++node)
        d_fading.gains_at(elapsed, d_nodes.place(node), &d_gains[node * d_rx * taps()]);
    d_has_responses = false;
}

/// The longest delay stands at 0, so that a block's output starts its inverse FFT.
void FadingFilter::load_responses()
{
    const int length = d_responses.size(), longest = d_fading.delays().back();
    const simd::Parts impulse = d_scratch[0];
    const Sample* gain = d_gains.data();
    const float scale = 1.0f / length;
    d_scratch.clear();
    for (int row = 0; row < d_responses.rows(); ++row) {
        for (const int delay : d_fading.delays()) {
            const int place = delay == longest ? 0 : length + delay - longest;
            impulse.re[place] = scale * gain->real(), impulse.im[place] = scale * gain->imag();
            ++gain;
        }
        d_fft->forward(d_responses[row], impulse);
    }
    d_has_responses = true;
}

/// Zeros stand for the inputs that have not come yet. False if an input is not finite, or is huge,
/// since an FFT would spread that over the whole block.
bool FadingFilter::load_spectra(const DelayLine& line, uint64_t start, int last)
{
    const int longest = d_fading.delays().back();
    const int known = last + longest - d_fading.delays().front();
    const simd::Parts window = d_scratch[0];
    std::fill(window.re + known, window.re + d_scratch.size(), 0.0f);
    std::fill(window.im + known, window.im + d_scratch.size(), 0.0f);
    for (int t = 0; t < d_tx; ++t) {
        for (int first = 0; first < known; first += simd::block_samples) {
            const simd::Delayed from = line.read(t, start, longest - first);
            const int count = std::min(simd::block_samples, known - first);
            std::copy_n(from.real, count, window.re + first);
            std::copy_n(from.imaginary, count, window.im + first);
        }
        if (!std::isfinite(simd::energy(window, d_scratch.length())))
            return false;
        d_fft->forward(d_spectra[t], window);
    }
    return true;
}

void FadingFilter::add_by_fft(const float* basis, simd::Span span, float* blocks)
{
    if (!d_has_responses)
        load_responses();
    simd::Product products[limits::max_streams];
    for (int node = 0, row = 0; node < d_nodes.count(); ++node, basis += d_nodes.window()) {
        for (int r = 0; r < d_rx; ++r) {
            for (int t = 0; t < d_tx; ++t)
                products[t] = { d_responses[row++], d_spectra[t] };
            simd::sum_products(d_scratch[0], products, d_tx, false, d_scratch.length());
            d_fft->inverse(d_scratch[1], d_scratch[0]);
            simd::add_weighted({ d_scratch[1].re, d_scratch[1].im }, basis, span,
                               blocks + r * 2 * simd::block_samples);
        }
    }
}

void FadingFilter::add(const DelayLine& line,
                       uint64_t start,
                       uint64_t reference_sample,
                       int first,
                       int last,
                       float* blocks)
{
    const int place = start % d_nodes.window();
    if (d_segment != start - place)
        load_segment(d_segment.emplace(start - place) - reference_sample);
    const simd::Span span = simd::whole_vectors(first, last);
    if (d_fft && span.last - span.first >= d_least_fft_samples && load_spectra(line, start, last))
        return add_by_fft(&d_basis[place], span, blocks);
    d_delayed.clear();
    for (int t = 0; t < d_tx; ++t)
        for (const int delay : d_fading.delays())
            d_delayed.push_back(line.read(t, start, delay));
    simd::add_varying({ d_delayed.data(), taps(), d_gains.data(), &d_basis[place], d_nodes.window(),
                        d_nodes.count() },
                      d_rx, span, blocks);
}

} // namespace gr::mpdd::dsp
