#include "time_frequency_channel.h"

#include "../simd/vectors.h"
#include "../core/size_limits.h"
#include <algorithm>

namespace gr::mpdd::dsp {

void TimeFrequencyChannel::load(const BandedChannel& band)
{
    const int size = band.frame().symbols(), taps = static_cast<int>(band.model().taps.size());
    int first = 0, last = 0;
    for (int tap = 0; tap < taps; ++tap) {
        first = std::min(first, band.shift(tap));
        last = std::max(last, band.shift(tap));
    }
    // Three points to each ripple over frequency; as many instants as memory allows, up to 8.
    const int frequencies =
        d_by_subcarrier ? size : std::min(size, fast_length(3 * (last - first + 1)));
    const int times =
        std::clamp((1 << 22) / (frequencies * d_tx * std::max(d_tx, d_rx)), 1, std::min(8, size));
    const int points = frequencies * times;
    if (frequencies != d_frequencies || times != d_times) {
        d_frequencies = frequencies;
        d_times = times;
        d_fft.emplace(frequencies, times);
        d_responses.reset(d_rx * d_tx, points);
        d_grams.reset(d_tx * d_tx, points);
        d_regularizers.reset(d_tx, points);
        d_diagonal.reset(d_tx, points);
    }

    for (int pair = 0; pair < d_rx * d_tx; ++pair) {
        std::fill_n(d_fft->in(), points, 0);
        for (int tap = 0; tap < taps; ++tap) {
            const Parts gains = band.gains(pair, tap);
            Sample* row = d_fft->in() + wrap(band.shift(tap), frequencies) * times;
            for (int time = 0, twice = size; time < times; ++time, twice += 2 * size) {
                const int i = twice / (2 * times);
                row[time] += Sample(gains.re[i], gains.im[i]);
            }
        }
        d_fft->forward();
        simd::split(d_responses[pair].re, d_responses[pair].im, d_fft->out(), points);
    }
    simd::Product products[limits::max_streams];
    for (int a = 0; a < d_tx; ++a) {
        for (int b = a; b < d_tx; ++b) {
            for (int r = 0; r < d_rx; ++r)
                products[r] = { d_responses[r * d_tx + a], d_responses[r * d_tx + b] };
            simd::sum_products(d_grams[a * d_tx + b], products, d_rx, true, d_grams.length());
        }
    }
}

void TimeFrequencyChannel::average(const Planes& points, int row_step, Planes& out) const
{
    for (int t = 0; t < d_tx; ++t) {
        const float* values = points[t * row_step].re;
        if (d_by_subcarrier) {
            for (int m = 0; m < d_frequencies; ++m)
                out[t].re[m] = simd::sum(values + m * d_times, d_times) / d_times;
        } else {
            std::fill_n(out[t].re, out.size(), simd::sum(values, points.size()) / points.size());
        }
    }
}

float TimeFrequencyChannel::coherence() const
{
    const auto sum = [this](int a, int b) {
        const Parts gram = d_grams[a * d_tx + b];
        return Complex(simd::sum(gram.re, d_grams.size()), simd::sum(gram.im, d_grams.size()));
    };
    double most = 0;
    for (int a = 0; a < d_tx; ++a)
        for (int b = a + 1; b < d_tx; ++b)
            if (const double energies = sum(a, a).real() * sum(b, b).real(); energies > 0)
                most = std::max(most, std::norm(sum(a, b)) / energies);
    return static_cast<float>(most);
}

void TimeFrequencyChannel::inverse_diagonal(const Planes& own, const Planes& others, Planes& out)
{
    const Planes& regularizers = d_tx > 1 ? others : own;
    for (int t = 0; t < d_tx; ++t) {
        std::fill_n(d_regularizers[t].re, d_regularizers.length(), regularizers[t].re[0]);
        for (int m = 0; d_by_subcarrier && m < d_frequencies; ++m)
            std::fill_n(d_regularizers[t].re + m * d_times, d_times, regularizers[t].re[m]);
    }
    simd::invert_points(d_grams, d_tx, d_regularizers, d_diagonal);
    for (int t = 0; &regularizers != &own && t < d_tx; ++t) {
        float* values = d_diagonal[t].re;
        for (int m = 0; m < d_frequencies; ++m) {
            const float taken = others[t].re[m], wanted = own[t].re[m];
            for (int i = m * d_times; i < (m + 1) * d_times; ++i)
                values[i] = 1 / (std::max(1 / values[i] - taken, 0.0f) + wanted);
        }
    }
    average(d_diagonal, 1, out);
}

} // namespace gr::mpdd::dsp
