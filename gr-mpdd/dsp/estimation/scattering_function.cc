#include "scattering_function.h"

#include "../simd/tap_fit.h"
#include <algorithm>
#include <numeric>

namespace gr::mpdd::dsp {
namespace {

/// A cell that the estimate says nothing of loses this share in each round. Otherwise the noise's
/// own peaks would keep their cells for good.
constexpr float unproven_decay = 0.6f;
/// Each tap keeps this SNR, from which it can grow, and each tone gives its neighbours this share.
constexpr float least_tap_snr = 0.02f, doppler_blur = 0.05f;
/// From about this SNR a cell has this weight of its own power, and half the product's.
constexpr float clear_snr = 6, own_weight = 0.7f;

/// Phase noise's skirt is taken out gradually, and not near its path. The fit would otherwise be
/// too stiff for a new frame, whose phase is not known yet. The margin covers the skirt's own
/// scatter.
constexpr int nearest_skirt_tones = 6;
constexpr float least_kept_of_skirt = 0.3f, skirt_margin = 5;

} // namespace

ScatteringFunction::ScatteringFunction(int tones, int taps)
    : d_tones(tones),
      d_taps(taps),
      d_prior(tones * taps),
      d_measured(tones * taps),
      d_spectrum(tones + 2),
      d_profile(taps),
      d_strengths(tones)
{
}

void ScatteringFunction::forget() { std::fill(d_prior.begin(), d_prior.end(), 0.0f); }

void ScatteringFunction::set_resolution(float noise, float width)
{
    d_noise = noise;
    d_width = width;
}

const std::vector<int>& ScatteringFunction::support(int group)
{
    d_support.clear();
    const float least = d_noise / d_width;
    for (int tone = 0; tone < d_tones; ++tone) {
        const float* cells = prior(tone) + group * simd::tap_group;
        d_strengths[tone] = std::reduce(cells, cells + simd::tap_group);
        if (d_strengths[tone] > least)
            d_support.push_back(tone);
    }
    if (d_support.size() > simd::most_tones) {
        std::stable_sort(d_support.begin(), d_support.end(),
                         [this](int a, int b) { return d_strengths[a] > d_strengths[b]; });
        d_support.resize(simd::most_tones);
        std::sort(d_support.begin(), d_support.end());
    }
    return d_support;
}

void ScatteringFunction::report(int tone, int group, const float* powers, const float* shares)
{
    float* measured = &d_measured[tone * d_taps + group * simd::tap_group];
    for (int tap = 0; tap < simd::tap_group; ++tap)
        measured[tap] = powers[tap] / std::max(shares[tap], 1e-5f) *
                        (1 - unproven_decay * std::max(1 - shares[tap] * d_width, 0.0f));
}

void ScatteringFunction::remove_skirts(float skirt)
{
    for (int tone = 0; tone < d_tones; ++tone)
        d_strengths[tone] = simd::sum(&d_measured[tone * d_taps], d_taps);
    for (int tone = 0; tone < d_tones; ++tone) {
        if (d_strengths[tone] == 0)
            continue;
        float explained = 0;
        for (int other = 0; other < d_tones; ++other)
            if (const int gap = std::abs(other - tone);
                gap >= nearest_skirt_tones && d_strengths[other] > d_strengths[tone])
                explained += d_strengths[other] / (gap * gap);
        const float kept =
            std::max(1 - skirt_margin * skirt * explained / d_strengths[tone], least_kept_of_skirt);
        for (int tap = 0; tap < d_taps; ++tap)
            d_measured[tone * d_taps + tap] *= kept;
    }
}

void ScatteringFunction::learn(float skirt)
{
    if (skirt > 0)
        remove_skirts(skirt);
    std::fill(d_profile.begin(), d_profile.end(), 0.0f);
    for (int tone = 0; tone < d_tones; ++tone) {
        const float* measured = &d_measured[tone * d_taps];
        d_spectrum[tone + 1] = simd::sum(measured, d_taps);
        std::transform(measured, measured + d_taps, d_profile.begin(), d_profile.begin(),
                       std::plus());
    }
    const float total = simd::sum(d_profile.data(), d_taps);
    if (!(total > 0 && total < 1e30f)) {
        forget();
        std::fill(d_measured.begin(), d_measured.end(), 0.0f);
        return;
    }
    const float peak = *std::max_element(d_spectrum.begin(), d_spectrum.end()) / total;
    const float floor = least_tap_snr * d_noise / (d_width * peak);
    for (float& power : d_profile)
        power = std::max(power, floor);
    const float clear = clear_snr * d_noise / d_width;
    for (int tone = 0; tone < d_tones; ++tone) {
        const float* near = &d_spectrum[tone];
        const float share =
            ((1 - 2 * doppler_blur) * near[1] + doppler_blur * (near[0] + near[2])) / total;
        float *prior = &d_prior[tone * d_taps], *measured = &d_measured[tone * d_taps];
        for (int tap = 0; tap < d_taps; ++tap) {
            const float separable = share * d_profile[tap], m = measured[tap];
            const float trust = m / (m + clear);
            prior[tap] = separable + trust * (own_weight * m - separable / 2);
            measured[tap] = 0;
        }
    }
}

} // namespace gr::mpdd::dsp
