#include "radar_signal.h"

#include "../core/checks.h"
#include "../simd/noise.h"
#include <algorithm>

namespace gr::mpdd::dsp {
namespace {

/// The search's time grows with a superframe's length, and with their number in a period.
constexpr int least_superframe_samples = 4096;
constexpr double highest_rate_hz = 250e6;

uint64_t hashed(uint64_t place) { return simd::splitmix(place * simd::splitmix_step); }

} // namespace

RadarSignal::RadarSignal(const BurstFormat& format)
    : d_format(format),
      d_modem(format.frame()),
      d_points(format.frame().constellation().points()),
      d_sync_frames((sync_samples - 1) / format.frame().symbols() + 1),
      d_superframe_frames(std::max(8 * d_sync_frames,
                                   (least_superframe_samples - 1) / format.frame().samples() + 1))
{
    require(format.oversampling() >= 2, "oversampling", format.oversampling(),
            "2 or more, so that the pulse can be measured between samples");
    require(format.sample_rate_hz() <= highest_rate_hz, "sample_rate_hz", format.sample_rate_hz(),
            "at most ", highest_rate_hz, ", so that the search for the latency stays short");
    d_superframes = std::max<int64_t>(
        std::ceil(period_s * format.sample_rate_hz() / superframe_samples()), 256);
}

int64_t RadarSignal::superframe_samples() const
{
    return int64_t{ d_superframe_frames } * d_format.frame().samples();
}

void RadarSignal::symbols(int64_t frame, int64_t count, Sample* out) const
{
    const int64_t size = d_format.frame().symbols(), period = d_superframes * d_superframe_frames;
    for (; count > 0; count -= size, ++frame) {
        int64_t number = frame - floor_divide(frame, period) * period;
        if (number % d_superframe_frames < d_sync_frames)
            number %= d_superframe_frames;
        for (int64_t i = 0; i < std::min(size, count); ++i)
            *out++ = Sample(d_points[hashed(number * size + i) & (d_points.size() - 1)]);
    }
}

std::vector<Sample> RadarSignal::samples(int64_t first, int64_t count)
{
    const Frame& frame = d_format.frame();
    const int64_t from = floor_divide(first, frame.samples()),
                  skipped = first - from * frame.samples(),
                  frames = (skipped + count - 1) / frame.samples() + 1;
    std::vector<Sample> sent(frame.symbols()), result(frames * frame.samples());
    for (int64_t k = 0; k < frames; ++k) {
        symbols(from + k, frame.symbols(), sent.data());
        d_modem.modulate(sent.data(), &result[k * frame.samples()]);
    }
    result.erase(result.begin(), result.begin() + skipped);
    result.resize(count);
    return result;
}

RadarTransmitter::RadarTransmitter(const BurstFormat& format, double level_dbfs)
    : d_signal(format),
      d_interpolator(Resampler::interpolator(format)),
      d_amplitude(static_cast<float>(std::pow(10, level_dbfs / 20)))
{
    // A Gaussian signal at -12 dBFS passes full scale once in ten million samples.
    require(level_dbfs >= -100 && level_dbfs <= -12, "level_dbfs", level_dbfs,
            "from -100 to -12: clipped leakage cannot be cancelled");
}

void RadarTransmitter::read(int64_t first, int count, Sample* out)
{
    const int factor = d_signal.format().oversampling(), margin = d_interpolator.reach() + 2;
    const int64_t origin = first / factor;
    const std::vector<Sample> frames =
        d_signal.samples(origin - margin, count / factor + 2 * margin);
    SampleBuffer buffer(origin - margin);
    buffer.append(frames.data(), frames.size());
    d_interpolator.read(buffer, { origin, 0, 1.0 / factor, 0 }, first % factor, count, out);

    const Phase step = phase_of(d_signal.format().offset());
    d_tone.resize(count);
    fill_tone(d_tone.data(), count, step * first, step);
    for (int i = 0; i < count; ++i)
        out[i] *= d_amplitude * d_tone[i];
}

} // namespace gr::mpdd::dsp
