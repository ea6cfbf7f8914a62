#include "time_frequency_channel.h"

#include "../core/size_limits.h"
#include <algorithm>

namespace gr::mpdd::dsp {

void TimeFrequencyChannel::resize(int frequencies, int columns, const std::vector<float>& shares)
{
    const bool new_run = frequencies != d_frequencies || columns != d_columns;
    const bool new_rows = new_run || shares.size() != d_shares.size();
    d_shares = shares;
    if (new_run) {
        d_frequencies = frequencies;
        d_columns = columns;
        d_fft.emplace(frequencies, columns);
        d_impulse.reset(1, frequencies * columns);
        d_pitch = d_impulse.length();
    }
    if (!new_rows)
        return;
    const int points = d_pitch * static_cast<int>(shares.size());
    d_responses.reset(d_rx * d_tx, points);
    d_grams.reset(d_tx * d_tx, points);
    d_regularizers.reset(d_tx, points);
    d_diagonal.reset(d_tx, points);
    for (int t = 0; t < d_tx; ++t)
        std::fill_n(d_regularizers[t].re, points, 1.0f); // For the padding.
}

void TimeFrequencyChannel::load(BandedChannel& band)
{
    band.build();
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
    const int columns = d_by_subcarrier ? 1 : times, runs = times / columns;
    resize(frequencies, columns, std::vector(runs, 1.0f / runs));

    int instants[8];
    for (int time = 0; time < times; ++time)
        instants[time] = (2 * time + 1) * size / (2 * times);
    for (int pair = 0; pair < d_rx * d_tx; ++pair) {
        for (int run = 0; run < runs; ++run) {
            d_impulse.clear();
            for (int tap = 0; tap < taps; ++tap) {
                const Parts gains = band.gains(pair, tap);
                const Parts row = d_impulse[0] + wrap(band.shift(tap), frequencies) * columns;
                for (int column = 0; column < columns; ++column) {
                    const int i = instants[run + column];
                    row.re[column] += gains.re[i], row.im[column] += gains.im[i];
                }
            }
            d_fft->forward(response(pair, run), d_impulse[0]);
        }
    }
    load_grams();
}

void TimeFrequencyChannel::load(const BandedChannel& band,
                                const Sample* gains,
                                const std::vector<float>& shares)
{
    const int size = band.frame().symbols(), taps = static_cast<int>(band.model().taps.size());
    resize(size, 1, shares);
    const Parts impulse = d_impulse[0];
    for (size_t instant = 0; instant < shares.size(); ++instant) {
        for (int pair = 0; pair < d_rx * d_tx; ++pair) {
            d_impulse.clear();
            for (int tap = 0; tap < taps; ++tap, ++gains) {
                const int place = band.shift(tap) + (band.shift(tap) < 0 ? size : 0);
                impulse.re[place] += gains->real(), impulse.im[place] += gains->imag();
            }
            d_fft->forward(response(pair, instant), impulse);
        }
    }
    load_grams();
}

void TimeFrequencyChannel::load_grams()
{
    simd::Product products[limits::max_streams];
    for (int a = 0; a < d_tx; ++a) {
        for (int b = a; b < d_tx; ++b) {
            for (int r = 0; r < d_rx; ++r)
                products[r] = { d_responses[r * d_tx + a], d_responses[r * d_tx + b] };
            simd::sum_products(d_grams[a * d_tx + b], products, d_rx, true, d_grams.length());
        }
    }
}

float TimeFrequencyChannel::mean(const float* points) const
{
    float sum = 0;
    for (size_t run = 0; run < d_shares.size(); ++run)
        sum += d_shares[run] * simd::sum(points + run * d_pitch, d_impulse.size());
    return sum / d_impulse.size();
}

void TimeFrequencyChannel::average(const Planes& points, int row_step, Planes& out) const
{
    const int size = out.size();
    for (int t = 0; t < d_tx; ++t) {
        const float* values = points[t * row_step].re;
        float* means = out[t].re;
        std::fill_n(means, size, d_by_subcarrier ? 0 : mean(values));
        for (size_t run = 0; d_by_subcarrier && run < d_shares.size(); ++run, values += d_pitch) {
            const float share = d_shares[run];
            for (int m = 0; m < size; ++m)
                means[m] += share * values[m];
        }
    }
}

float TimeFrequencyChannel::coherence() const
{
    const auto sum = [this](int a, int b) {
        const Parts gram = d_grams[a * d_tx + b];
        return Complex(mean(gram.re), mean(gram.im));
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
    const int points = d_regularizers.size(), size = d_frequencies;
    for (int t = 0; t < d_tx; ++t) {
        if (!d_by_subcarrier)
            std::fill_n(d_regularizers[t].re, points, +regularizers[t].re[0]);
        for (int first = 0; d_by_subcarrier && first < points; first += d_pitch)
            std::copy_n(regularizers[t].re, size, d_regularizers[t].re + first);
    }
    simd::invert_points(d_grams, d_tx, d_regularizers, d_diagonal);
    for (int t = 0; &regularizers != &own && t < d_tx; ++t) {
        const float *taken = others[t].re, *wanted = own[t].re;
        for (int first = 0; first < points; first += d_pitch) {
            float* values = d_diagonal[t].re + first;
            for (int m = 0; m < size; ++m)
                values[m] = 1 / (std::max(1 / values[m] - taken[m], 0.0f) + wanted[m]);
        }
    }
    average(d_diagonal, 1, out);
}

} // namespace gr::mpdd::dsp
