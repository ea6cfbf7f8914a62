#include "tone_canceller.h"

#include "../core/phase.h"
#include "../simd/vectors.h"
#include <numeric>

namespace gr::mpdd::dsp {
namespace {

constexpr size_t most_tones_cancelled = 4;
/// A tone's amplitude is measured on runs of so many samples.
constexpr int tone_run = 8;
/// The rates of its walk that are tried, for each unit of its power.
constexpr float least_tone_rate = 1e-6f;
constexpr int tone_rates = 8;
/// A tone under this share of the signal's power does no harm.
constexpr float weakest_tone = 3e-4f;

} // namespace

ToneCanceller::ToneCanceller(int symbols)
    : d_size(symbols), d_fft(2 * symbols, 1), d_spectrum(2 * symbols), d_tone(symbols)
{
}

/// The spectrum is the geometric mean over frames of their periodograms' excess, so that what one
/// frame alone leaves, such as a wrong symbol of OFDM, is no tone.
void ToneCanceller::search(const std::vector<HeardFrame*>& frames)
{
    if (d_frequencies.size() == most_tones_cancelled)
        return;
    const int bins = 2 * d_size, count = static_cast<int>(std::min<size_t>(frames.size(), 4));
    std::vector<double> product(bins, 1);
    float weakest = INFINITY;
    std::vector<HeardFrame*> cleanest = frames;
    std::stable_sort(cleanest.begin(), cleanest.end(),
                     [](HeardFrame* a, HeardFrame* b) { return a->variance < b->variance; });
    for (int k = 0; k < count; ++k) {
        const HeardFrame& frame = *cleanest[k];
        std::fill(d_spectrum.begin(), d_spectrum.end(), 0.0f);
        for (int r = 0; r < frame.residual.rows(); ++r) {
            simd::join(d_fft.in(), frame.residual[r].re, frame.residual[r].im, d_size);
            d_fft.forward();
            for (int bin = 0; bin < bins; ++bin)
                d_spectrum[bin] += std::norm(d_fft.out()[bin]);
        }
        const float mean = simd::sum(d_spectrum.data(), bins) / bins + 1e-30f;
        for (int bin = 0; bin < bins; ++bin)
            product[bin] *= d_spectrum[bin] / mean;
        weakest =
            std::min(weakest, mean_power(frame.residual) / (mean_power(frame.signal) + 1e-30f));
    }
    const int peak = std::max_element(product.begin(), product.end()) - product.begin();
    const auto excess = [&](int bin) { return std::pow(product[wrap(bin, bins)], 1.0 / count); };
    // The tone's own share is no part of the floor. Multipath can raise the floor's peaks fourfold.
    const double share = excess(peak) / d_size;
    if (!(excess(peak) > (8 + 24.0 / count) * (1 - share) && share * weakest > weakest_tone))
        return;
    const double left = std::sqrt(excess(peak - 1)), right = std::sqrt(excess(peak + 1));
    const double bend = 2 * std::sqrt(excess(peak)) - left - right;
    const double frequency = (peak + (bend > 0 ? (right - left) / (2 * bend) : 0)) / bins;
    for (const double known : d_frequencies)
        if (std::fabs(std::remainder(known - frequency, 1)) * d_size < 1)
            return;
    d_frequencies.push_back(std::remainder(frequency, 1));
}

/// Moves one tone from the residuals to the interference, and refines its frequency. Returns its
/// power over the noise of its mean amplitude in a frame.
float ToneCanceller::cancel(double& frequency, const std::vector<HeardFrame*>& frames)
{
    const Phase step = phase_of(frequency);
    Complex turn = 0;
    float strength = 0;
    for (int r = 0; r < frames[0]->samples.rows(); ++r) {
        d_walk.views.clear();
        for (const HeardFrame* frame : frames) {
            fill_tone(d_tone.data(), d_size, step * frame->window, step);
            const simd::Parts left = frame->residual[r];
            for (int first = 0; first < d_size; first += tone_run) {
                const int count = std::min(tone_run, d_size - first);
                Sample sum = 0;
                for (int i = first; i < first + count; ++i)
                    sum += std::conj(d_tone[i]) * Sample(left.re[i], left.im[i]);
                d_walk.views.push_back({ frame->window + first + count / 2,
                                         sum / static_cast<float>(count),
                                         frame->variance / count });
            }
        }
        double power = 0, weight = 0;
        for (const auto& view : d_walk.views) {
            power += std::norm(view.value) / view.variance;
            weight += 1 / view.variance;
        }
        d_walk.smooth(d_walk.likeliest_rate(least_tone_rate * power / weight, tone_rates));
        for (size_t i = 1; i < d_walk.views.size(); ++i) {
            const auto &early = d_walk.views[i - 1], &late = d_walk.views[i];
            if (late.time - early.time == tone_run)
                turn += late.value * std::conj(early.value);
        }
        for (HeardFrame* frame : frames) {
            fill_tone(d_tone.data(), d_size, step * frame->window, step);
            const simd::Parts left = frame->residual[r], found = frame->interference[r];
            float energy = 0;
            for_each_between(d_walk.views, frame->window, d_size, [&](int i, Sample amplitude) {
                const Sample value = amplitude * d_tone[i];
                left.re[i] -= value.real(), left.im[i] -= value.imag();
                found.re[i] += value.real(), found.im[i] += value.imag();
                energy += std::norm(amplitude);
            });
            strength = std::max(strength, energy / frame->variance);
        }
    }
    frequency += std::arg(turn) / (2 * pi * tone_run);
    return strength;
}

bool ToneCanceller::update(const std::vector<HeardFrame*>& frames)
{
    if (d_frequencies.empty() || d_size < 2 * tone_run)
        return false;
    for (HeardFrame* frame : frames) {
        frame->interference.clear();
        frame->refresh();
    }
    constexpr float least_strength = 4;
    for (size_t i = 0; i < d_frequencies.size();)
        if (cancel(d_frequencies[i], frames) > least_strength)
            ++i;
        else
            d_frequencies.erase(d_frequencies.begin() + i);
    for (HeardFrame* frame : frames)
        for (int r = 0; r < frame->clean.rows(); ++r)
            simd::add_scaled(frame->clean[r], -1, frame->interference[r], frame->clean.length());
    return true;
}

} // namespace gr::mpdd::dsp
