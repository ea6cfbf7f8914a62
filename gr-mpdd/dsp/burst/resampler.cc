#include "resampler.h"

#include "../simd/vectors.h"
#include "../core/taps.h"
#include <gnuradio/fft/window.h>
#include <gnuradio/filter/firdes.h>
#include <algorithm>
#include <numeric>

namespace gr::mpdd::dsp {
namespace {

constexpr int tone_samples = 256, most_mixed = 2048;
/// Positions are rounded to this part of a frame's sample, which costs -54 dB.
constexpr int finest = 256;

std::vector<float> root_raised_cosine(int reach, int per_sample, double gain)
{
    return gr::filter::firdes::root_raised_cosine(
        gain * per_sample, per_sample, 1, BurstFormat::roll_off, 2 * reach * per_sample + 1);
}

} // namespace

void SampleBuffer::append(const Sample* samples, size_t count)
{
    d_samples.insert(d_samples.end(), samples, samples + count);
}

void SampleBuffer::append_bytes(const void* samples, size_t count)
{
    if (reinterpret_cast<uintptr_t>(samples) % alignof(Sample) == 0)
        return append(static_cast<const Sample*>(samples), count);
    d_samples.resize(d_samples.size() + count);
    std::copy_n(static_cast<const char*>(samples), count * sizeof(Sample),
                reinterpret_cast<char*>(d_samples.data() + d_samples.size() - count));
}

void SampleBuffer::release(int64_t sample)
{
    // What stays is moved only when that is the smaller part.
    const int64_t count = std::min(sample, end()) - d_first;
    if (2 * count > static_cast<int64_t>(d_samples.size())) {
        d_samples.erase(d_samples.begin(), d_samples.begin() + count);
        d_first += count;
    }
}

Resampler Resampler::interpolator(const BurstFormat& format)
{
    const int factor = format.oversampling(), reach = BurstFormat::pulse_reach;
    if (factor == 1)
        return Resampler({ 0, 1, 0 }, 1, 1);
    return Resampler(root_raised_cosine(reach, factor, 1), reach, factor);
}

Resampler Resampler::decimator(const BurstFormat& format, int reach)
{
    const int factor = format.oversampling(), phases = (finest + factor - 1) / factor;
    if (factor > 1)
        return Resampler(root_raised_cosine(reach, factor * phases, 1.0 / factor), reach * factor,
                         phases);
    // Without a pulse, all that is left to do is to interpolate.
    constexpr int half = interpolator_taps / 2;
    std::vector<float> pulse(2 * half * phases + 1);
    for (int phase = 0; phase < phases; ++phase) {
        const Taps taps = taps_of(static_cast<double>(phase) / phases);
        for (size_t i = 0; i < taps.weights.size(); ++i)
            pulse[(half + taps.first + i) * phases - phase] = static_cast<float>(taps.weights[i]);
    }
    return Resampler(pulse, half, phases);
}

std::vector<Complex> Resampler::link_pulse(int oversampling)
{
    // Beyond this, the product of two tails is all that is left.
    const int reach = 3 * BurstFormat::pulse_reach / 2 * oversampling;
    const std::vector<float> root = root_raised_cosine(BurstFormat::pulse_reach, oversampling, 1);
    std::vector<Complex> pulse;
    for (int lag = -reach; lag <= reach; ++lag)
        pulse.emplace_back(
            std::inner_product(root.begin() + std::abs(lag), root.end(), root.begin(), 0.0) /
            oversampling);
    return pulse;
}

Resampler Resampler::low_pass(double width, double step)
{
    const double stretch = std::max(step, 1.0);
    // Rounding to 1/2048 of a sample at the lower rate costs -67 dB at the band's edge.
    const int half = std::ceil(wide_taps / 2 * stretch), phases = std::ceil(2048 / stretch);
    std::vector<float> pulse = gr::fft::window::kaiser(2 * half * phases + 1, 6.8);
    for (size_t i = 0; i < pulse.size(); ++i) {
        const double time = static_cast<double>(i) / phases - half;
        pulse[i] *= time == 0 ? width : std::sin(pi * width * time) / (pi * time);
    }
    return Resampler(pulse, half, phases);
}

Resampler::Resampler(const std::vector<float>& pulse, int half, int phases)
    : d_half(half),
      d_taps(simd::Planes::padded(2 * half, simd::lanes())),
      d_phases(phases),
      d_rows((phases + 1) * d_taps),
      d_tone(1, tone_samples),
      d_mixed(1, most_mixed + 2 * d_taps + 2)
{
    for (int phase = 0; phase <= phases; ++phase)
        for (int k = 0; k < 2 * half; ++k)
            d_rows[phase * d_taps + k] = pulse[(2 * half - 1 - k) * phases + phase];
    std::fill_n(d_tone[0].re, tone_samples, 1.0f);
}

void Resampler::mix(const SampleBuffer& buffer, Phase step, int64_t first, int count)
{
    if (step != d_step) {
        Sample tone[tone_samples];
        fill_tone(tone, tone_samples, 0, d_step = step);
        d_tone.split_from(tone);
    }
    const int64_t from = std::max(first, buffer.first()),
                  to = std::min(first + count, buffer.end());
    if (to - from < count)
        d_mixed.clear();
    for (int64_t sample = from; sample < to; sample += tone_samples)
        simd::mix(d_mixed[0] + (sample - first), buffer.at(sample), d_tone[0],
                  Sample(phasor(step * sample)), std::min<int64_t>(tone_samples, to - sample));
}

void Resampler::read(
    const SampleBuffer& buffer, const Timing& timing, int64_t first, int count, Sample* out)
{
    const Phase step = phase_of(-timing.frequency);
    const int most = static_cast<int>(most_mixed / timing.step);
    for (int done = 0; done < count; done += most) {
        const int part = std::min(most, count - done);
        const double position = timing.at(first + done), whole = std::floor(position);
        mix(buffer, step, timing.origin + static_cast<int64_t>(whole) - d_half + 1,
            static_cast<int>(part * timing.step) + d_taps + 2);
        simd::resample(out + done, d_mixed[0], { d_rows.data(), d_taps, d_phases },
                       position - whole, timing.step, part);
    }
}

} // namespace gr::mpdd::dsp
