#include "coarse_fine_search.h"

#include "../simd/vectors.h"
#include "../core/phase.h"
#include <algorithm>

namespace gr::mpdd::dsp {

// The fastest Doppler turns a fifth in a stretch, which loses 0.6 dB.
CoarseFineSearch::CoarseFineSearch(const Frame& frame, const SearchArea& area)
    : d_area(area),
      d_size(frame.symbols()),
      d_stretch(std::clamp(static_cast<int>(0.2 / area.last_doppler), 1, d_size / 4)),
      d_stretches(d_size / d_stretch),
      d_length(fast_length(3 * d_stretches / 2)),
      d_first(static_cast<int>(std::ceil(area.first_delay))),
      d_last(static_cast<int>(std::floor(area.last_delay - 0.5))),
      d_pitch(d_size + d_last - d_first),
      d_fft(d_length, 1),
      d_products(d_size),
      d_tone(d_stretches),
      d_powers(d_length)
{
}

void CoarseFineSearch::load(const Echo& echo, const Pulse& pulse)
{
    d_echo = &echo;
    const size_t frames = echo.tx() * echo.starts().size();
    for (int half = 0; half < 2; ++half) {
        const Taps taps = pulse.taps(d_last + 0.5 * half);
        d_sent[half].resize(frames * d_pitch);
        for (size_t frame = 0; frame < frames; ++frame)
            echo.filter(frame, taps, d_pitch, &d_sent[half][frame * d_pitch]);
    }
    d_sums.resize(frames * echo.rx() * d_stretches);
}

/// The products at one delay, summed over stretches: by antenna pair, frame and stretch.
void CoarseFineSearch::correlate(int half_steps)
{
    const size_t frames = d_echo->starts().size();
    const Sample* sent = &d_sent[half_steps % 2][d_last - d_first - half_steps / 2];
    Sample* sum = d_sums.data();
    for (int r = 0; r < d_echo->rx(); ++r) {
        for (size_t frame = 0; frame < d_echo->tx() * frames; ++frame) {
            simd::multiply_conjugate(d_products.data(), sent + frame * d_pitch,
                                     &d_signal[(r * frames + frame % frames) * d_size], d_size);
            const Sample* product = d_products.data();
            for (int i = 0; i < d_stretches; ++i) {
                Sample total = 0;
                for (int k = 0; k < d_stretch; ++k)
                    total += *product++;
                *sum++ = total;
            }
        }
    }
}

std::pair<Cell, double> CoarseFineSearch::best(const Matrix& residual)
{
    d_signal.assign(residual.data(), residual.data() + residual.size());
    const int bins = static_cast<int>(d_area.last_doppler * d_stretch * d_length);
    int best_delay = 0, best_bin = 0;
    float most = -1;
    for (int delay = 0; delay <= 2 * (d_last - d_first) + 1; ++delay) {
        correlate(delay);
        std::fill(d_powers.begin(), d_powers.end(), 0.0f);
        for (size_t first = 0; first < d_sums.size(); first += d_stretches) {
            std::copy_n(&d_sums[first], d_stretches, d_fft.in());
            d_fft.forward();
            const Sample* spectrum = d_fft.out();
            for (int bin = 0; bin < d_length; ++bin)
                d_powers[bin] += std::norm(spectrum[bin]);
        }
        for (int bin = -bins; bin <= bins; ++bin) {
            if (const float power = d_powers[bin + (bin < 0) * d_length]; power > most) {
                most = power;
                best_delay = delay;
                best_bin = bin;
            }
        }
    }

    correlate(best_delay);
    const std::vector<uint64_t>& starts = d_echo->starts();
    const double step = 0.25 / d_echo->span(), centre = best_bin / double(d_stretch * d_length);
    const int steps = static_cast<int>(0.75 / d_size / step);
    std::pair<Cell, double> found{ { d_first + 0.5 * best_delay, centre }, 0 };
    for (int i = -steps; i <= steps; ++i) {
        const double doppler =
            std::clamp(centre + i * step, d_area.first_doppler, d_area.last_doppler);
        const Phase turn = static_cast<int64_t>(-doppler * 0x1p64);
        fill_tone(d_tone.data(), d_stretches, 0, turn * d_stretch);
        double energy = 0;
        for (const Sample* sum = d_sums.data(); sum < d_sums.data() + d_sums.size();) {
            Complex total = 0;
            for (const uint64_t start : starts) {
                Sample within = 0;
                for (int k = 0; k < d_stretches; ++k)
                    within += d_tone[k] * *sum++;
                total += Complex(within) * phasor(turn * start);
            }
            energy += std::norm(total) / d_echo->samples();
        }
        if (energy > found.second)
            found = { { found.first.delay, doppler }, energy };
    }
    return found;
}

} // namespace gr::mpdd::dsp
