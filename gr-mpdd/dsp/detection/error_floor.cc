#include "error_floor.h"

#include "../core/checks.h"
#include "../waveform/waveforms.h"
#include "detectors.h"
#include <numeric>

namespace gr::mpdd::dsp {
namespace {

/// Rms spreads, in samples and in subcarrier spacings, under which symbols barely interfere.
constexpr double least_delay_spread = 0.05, least_doppler_spread = 0.02;
/// Squared correlations between two streams' channels: from the first they interfere, and from the
/// second GaBP floors with any constellation.
constexpr double least_coherence = 1e-3, flooring_coherence = 0.5;
/// Under these SNRs, noise hides the floor of 16-QAM and that of coherent streams.
constexpr double floor_snr_16qam = 200, floor_snr_coherent = 10;

double power_of(const Path& path)
{
    return std::accumulate(path.gain.begin(), path.gain.end(), 0.0,
                           [](double sum, Complex gain) { return sum + std::norm(gain); });
}

double rms_spread(const std::vector<Path>& paths, double total, double Path::* value)
{
    double mean = 0, square = 0;
    for (const Path& path : paths)
        mean += power_of(path) / total * path.*value;
    for (const Path& path : paths)
        square += power_of(path) / total * std::pow(path.*value - mean, 2);
    return std::sqrt(square);
}

double largest_coherence(const std::vector<Path>& paths)
{
    const int tx = paths[0].tx;
    const auto gram = [&](int a, int b) {
        Complex sum = 0;
        for (const Path& path : paths)
            for (size_t row = 0; row < path.gain.size(); row += tx)
                sum += std::conj(path.gain[row + a]) * path.gain[row + b];
        return sum;
    };
    double most = 0;
    for (int a = 0; a < tx; ++a)
        for (int b = a + 1; b < tx; ++b)
            if (const double energies = gram(a, a).real() * gram(b, b).real(); energies > 0)
                most = std::max(most, std::norm(gram(a, b)) / energies);
    return most;
}

} // namespace

std::optional<std::string>
floor_warning(const Frame& frame, const std::string& algorithm, const ChannelState& state)
{
    const std::vector<Path>& paths = state.paths;
    double power = 0;
    for (const Path& path : paths)
        power += power_of(path);
    if (detector_named(algorithm).name != std::string("gabp") || !(power > 0))
        return std::nullopt;
    const double noise = std::accumulate(state.noise_power.begin(), state.noise_power.end(), 0.0);
    const double coherence = largest_coherence(paths);
    const bool interferes = coherence > least_coherence ||
                            rms_spread(paths, power, &Path::doppler_hz) * frame.symbols() >
                                least_doppler_spread * state.sample_rate_hz ||
                            (!frame.transform().on_subcarriers &&
                             rms_spread(paths, power, &Path::delay_samples) > least_delay_spread);
    const int bits = frame.constellation().bits();
    std::string cause;
    if (coherence > flooring_coherence && power > floor_snr_coherent * noise)
        cause = "on streams whose channels are strongly correlated";
    else if (interferes && (bits > 4 || (bits == 4 && power > floor_snr_16qam * noise)))
        cause = text("with ", 1 << bits, "-QAM on a channel where symbols interfere");
    else
        return std::nullopt;
    return text("the detector gabp has an error floor ", cause,
                "; the detector ep makes far fewer errors there");
}

} // namespace gr::mpdd::dsp
