#include "effective_channel.h"

#include "../core/checks.h"
#include "../simd/vectors.h"
#include "../core/size_limits.h"
#include "../waveform/waveforms.h"
#include <algorithm>

namespace gr::mpdd::dsp {

EffectiveChannel::EffectiveChannel(const Frame& frame)
    : d_size(frame.symbols()),
      d_delay_bins(frame.delay_bins()),
      d_doppler_bins(frame.doppler_bins()),
      d_columns(d_delay_bins == 1 ? d_size : d_delay_bins),
      d_fft(d_doppler_bins, d_delay_bins),
      d_scratch(2, d_size),
      d_entries(d_size)
{
    const Chirp& chirp = frame.transform().symbol_chirp;
    if (!chirp.is_flat()) {
        const Planes once = chirp_row(chirp, 0, d_size);
        d_chirp.reset(1, 2 * d_size, 2 * simd::max_lanes);
        for (const int first : { 0, d_size }) {
            std::copy_n(once[0].re, d_size, d_chirp[0].re + first);
            std::copy_n(once[0].im, d_size, d_chirp[0].im + first);
        }
    }
    for (int d = 0; d < d_doppler_bins; ++d)
        d_roots.emplace_back(std::polar(1.0, -2 * pi * d / d_doppler_bins));
}

void EffectiveChannel::load(BandedChannel& band)
{
    band.build();
    d_model = &band.model();
    const int pairs = d_model->rx * d_model->tx, taps = static_cast<int>(d_model->taps.size());
    if (d_spectra.rows() < pairs * taps)
        d_spectra.reset(pairs * taps, d_size);
    d_energies.assign(pairs * d_size, 0);

    // Taps on one diagonal differ by a phase ramp along it, so their energies add.
    const float share = 1.0f / d_doppler_bins / d_size;
    for (int pair = 0; pair < pairs; ++pair) {
        d_squares.clear();
        for (int tap = 0; tap < taps; ++tap) {
            const Parts values = spectrum(pair, tap);
            d_fft.forward(values, band.gains(pair, tap));
            if (d_delay_bins == 1) {
                d_squares.push_back({ values, values });
                continue;
            }
            simd::product(d_scratch[0], values, values, true, d_scratch.length());
            float* energy =
                &d_energies[pair * d_size + wrap(d_model->taps[tap].delay, d_delay_bins)];
            for (int row = 0; row < d_size; row += d_delay_bins)
                energy[row] += share * simd::sum(d_scratch[0].re + row, d_delay_bins);
        }
        if (d_delay_bins > 1)
            continue;
        simd::sum_products(d_scratch[0], d_squares.data(), taps, true, d_scratch.length());
        std::transform(d_scratch[0].re, d_scratch[0].re + d_size, &d_energies[pair * d_size],
                       [share](float energy) { return share * energy; });
    }
}

const Sample* EffectiveChannel::entries(int pair, int shift)
{
    if (d_delay_bins == 1)
        entries_on_line(pair, shift);
    else
        entries_on_grid(pair, shift);
    return d_entries.data();
}

/// H[m + shift, m] = sum over taps of spectrum[shift] exp(-j 2 pi m delay / N), between the chirps.
void EffectiveChannel::entries_on_line(int pair, int shift)
{
    const Parts impulse = d_scratch[0], response = d_scratch[1];
    const float scale = 1.0f / d_size;
    d_scratch.clear();
    for (size_t tap = 0; tap < d_model->taps.size(); ++tap) {
        const int place = wrap(d_model->taps[tap].delay, d_size);
        impulse.re[place] += scale * spectrum(pair, tap).re[shift];
        impulse.im[place] += scale * spectrum(pair, tap).im[shift];
    }
    d_fft.forward(response, impulse);
    if (d_chirp.rows() > 0) {
        simd::product(impulse, d_chirp[0], response, false, d_scratch.length());
        simd::product(response, d_chirp[0] + shift, impulse, true, d_scratch.length());
    }
    simd::join(d_entries.data(), response.re, response.im, d_size);
}

/// A tap moves delay bin k to (k + delay) mod K, and turns Doppler bin d by exp(-j 2 pi d / D) for
/// each time that it wraps.
void EffectiveChannel::entries_on_grid(int pair, int shift)
{
    const int bins = d_delay_bins, step = shift % bins;
    const float scale = 1.0f / d_doppler_bins;
    std::fill(d_entries.begin(), d_entries.end(), 0);
    for (size_t tap = 0; tap < d_model->taps.size(); ++tap) {
        const int delay = d_model->taps[tap].delay;
        if (wrap(delay, bins) != step)
            continue;
        const Parts gains = spectrum(pair, tap) + (shift - step);
        const int wraps = wrap((delay - step) / bins, d_doppler_bins);
        for (int d = 0; d < d_doppler_bins; ++d) {
            Sample* row = &d_entries[d * bins];
            const Sample before = scale * d_roots[d * wraps % d_doppler_bins],
                         after = before * d_roots[d];
            for (int k = 0; k < bins - step; ++k)
                row[k] += before * Sample(gains.re[k + step], gains.im[k + step]);
            for (int k = 0; k < step; ++k)
                row[bins - step + k] += after * Sample(gains.re[k], gains.im[k]);
        }
    }
}

std::vector<Sample> effective_channel(const Frame& frame,
                                      const std::vector<Path>& paths,
                                      double sample_rate_hz,
                                      uint64_t start_sample)
{
    const TapModel model(frame, paths, sample_rate_hz, 0);
    const int64_t size = frame.symbols(), height = model.rx * size, width = model.tx * size;
    require(height * width <= limits::max_matrix_entries, "the effective channel",
            text(height, " x ", width), "at most ", limits::max_matrix_entries, " entries");
    BandedChannel band(frame);
    EffectiveChannel diagonals(frame);
    band.set_model(model);
    band.load(start_sample);
    diagonals.load(band);

    std::vector<Sample> matrix(height * width);
    const int rows = diagonals.rows(), columns = diagonals.columns();
    const float unscale = static_cast<float>(1 / model.scale);
    for (int pair = 0; pair < model.rx * model.tx; ++pair) {
        Sample* corner = &matrix[pair / model.tx * size * width + pair % model.tx * size];
        for (int shift = 0; shift < size; ++shift) {
            const Sample* entries = diagonals.entries(pair, shift);
            for (int m = 0; m < size; ++m) {
                const int n =
                    (m / columns + shift / columns) % rows * columns + (m + shift) % columns;
                corner[n * width + m] = entries[m] * unscale;
            }
        }
    }
    return matrix;
}

} // namespace gr::mpdd::dsp
