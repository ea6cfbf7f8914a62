#include "burst_recorder.h"

namespace gr::mpdd::dsp {

BurstRecorder::BurstRecorder(const BurstFormat& format, int rx, const Timing& first_timing)
    // From a whole sample, the resampler need not round any position.
    : d_grid{ first_timing.origin, std::floor(first_timing.at(-margin)),
              1.0 * format.oversampling() / PacketFrames::oversampling, first_timing.frequency },
      d_antennas(rx)
{
}

void BurstRecorder::read(Resampler& resampler, const std::vector<SampleBuffer>& buffers, double end)
{
    const int64_t done = d_antennas[0].size();
    const int count = static_cast<int>((end - d_grid.at(done)) / d_grid.step);
    for (size_t r = 0; r < d_antennas.size() && count > 0; ++r) {
        d_antennas[r].resize(done + count);
        resampler.read(buffers[r], d_grid, done, count, &d_antennas[r][done]);
    }
}

PacketFrames BurstRecorder::frames(const BurstFormat& format, const BurstReport& report) const
{
    PacketFrames frames;
    frames.signal = PacketFrames::signal_of(format.frame(), format.sample_rate_hz());
    frames.tx = format.streams();
    frames.rx = static_cast<int>(d_antennas.size());
    for (const std::vector<Sample>& antenna : d_antennas)
        frames.received.insert(frames.received.end(), antenna.begin(), antenna.end());
    const double preamble =
        report.start_sample - d_grid.origin + report.start_fraction - d_grid.position;
    frames.start = (d_grid.origin + d_grid.position) / format.oversampling();
    frames.lead = preamble / format.oversampling() + 2 * format.chirp_samples();
    frames.stretch = 1 / (1 + 1e-6 * report.clock_offset_ppm);
    return frames;
}

} // namespace gr::mpdd::dsp
