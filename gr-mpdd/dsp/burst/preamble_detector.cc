#include "preamble_detector.h"

#include "../simd/vectors.h"
#include "../estimation/significance.h"
#include <algorithm>
#include <map>
#include <numeric>

namespace gr::mpdd::dsp {
namespace {

/// The test is made at every so many samples.
constexpr int stride = 4;
/// A short pulse will do to find a burst.
constexpr int reach = 4;
/// A bin this far over the mean is an interferer's: neither noise nor a burst gets there.
constexpr float interferer_excess = 50;
/// Its skirt is then cut down to this, in rounds, since each cut lowers the mean.
constexpr float excised_excess = 8;
constexpr int most_excision_rounds = 4;

int window_of(const BurstFormat& format)
{
    const int wanted = format.frame().prefix() + 12 + format.largest_shift();
    return std::min(wanted, format.chirp_samples() / 8) / stride * stride;
}

/// The share of noise's energy that lies in `inside` of `all` dimensions with that probability.
double share_at(int inside, int all, double probability)
{
    // The beta distribution's tail is a binomial sum.
    std::vector<double> ways{ 0 };
    for (int k = 1; k < inside; ++k)
        ways.push_back(ways.back() + std::log(static_cast<double>(all - k) / k));
    double low = 0, high = 1;
    for (int halving = 0; halving < 30; ++halving) {
        const double share = (low + high) / 2;
        double tail = 0;
        for (int k = 0; k < inside; ++k)
            tail += std::exp(ways[k] + k * std::log(share) + (all - 1 - k) * std::log1p(-share));
        (tail > probability ? low : high) = share;
    }
    return high;
}

void add_norms(const Sample* values, std::vector<float>& sums)
{
    const float* parts = reinterpret_cast<const float*>(values);
    float* out = sums.data();
    for (size_t i = 0, count = sums.size(); i < count; ++i)
        out[i] += parts[2 * i] * parts[2 * i] + parts[2 * i + 1] * parts[2 * i + 1];
}

/// sums[i] adds up the first i strides.
void accumulate(const std::vector<float>& values, std::vector<double>& sums)
{
    static_assert(stride == 4);
    for (size_t i = 0; i + 1 < sums.size(); ++i) {
        const float* each = &values[stride * i];
        sums[i + 1] = sums[i] + ((each[0] + each[1]) + (each[2] + each[3]));
    }
}

/// A power delay profile: the lags that stand clear of a floor, and by how much.
using Peaks = std::vector<std::pair<int, double>>;

/// Those in and about the window from `first`; its middle if there are none.
Peaks peaks_of(const std::vector<float>& profile, int first, int window, double floor)
{
    Peaks peaks;
    for (int lag = first - window / 4; lag < first + window + window / 4; ++lag)
        if (profile[lag] > floor)
            peaks.emplace_back(lag, profile[lag] - floor);
    return peaks.empty() ? Peaks{ { first + window / 2, 1 } } : peaks;
}

double mean_lag(const Peaks& peaks)
{
    double sum = 0, moment = 0;
    for (const auto& [lag, power] : peaks) {
        sum += power;
        moment += power * lag;
    }
    return moment / sum;
}

/// The distance at which the two profiles correlate best, where the paths' own Dopplers can make
/// their distances differ by `spread`.
int best_distance(const Peaks& early, const Peaks& late, double spread)
{
    std::map<int, double> correlation;
    for (const auto& [from, first] : early)
        for (const auto& [to, second] : late)
            correlation[to - from] += first * second;
    std::pair<double, int> best{ 0, 0 };
    for (const auto& centre : correlation) {
        double sum = 0;
        for (const auto& [distance, value] : correlation)
            sum += value * std::max(spread + 2 - std::abs(distance - centre.first), 0.0);
        best = std::max(best, { sum, centre.first });
    }
    return best.second;
}

} // namespace

PreambleDetector::PreambleDetector(
    const BurstFormat& format, int rx, double false_alarm, double centre, double offset)
    : d_length(format.chirp_samples()),
      d_window(window_of(format)),
      d_size(4 * d_length),
      d_hop(d_size - d_length - d_window),
      d_shift(std::max(static_cast<int>(2 * offset * d_length), d_length / 8) + 2 * stride),
      d_mean_shift(format.largest_shift() / 2.0),
      d_spread(4 * format.frame().max_doppler_bins() * d_length / format.frame().symbols()),
      d_timing{ 0, 0, static_cast<double>(format.oversampling()),
                format.offset() + centre / format.oversampling() },
      d_resampler(Resampler::decimator(format, reach)),
      d_fft(d_size, 1),
      d_spectrum(d_size),
      d_bins(d_size),
      d_power(d_size),
      d_power_sums(d_size / stride + 1),
      d_profile_sums(d_size / stride + 1),
      d_next(-d_window - d_shift)
{
    for (int count = 1; count <= rx; ++count) {
        const int inside = count * d_window, all = count * (d_length + d_window);
        d_thresholds.push_back({ share_at(inside, all, false_alarm), share_at(inside, all, 1e-3) });
    }
    for (int falling = 0; falling < 2; ++falling) {
        const float scale = 1 / (d_size * std::sqrt(d_length));
        const std::vector<Sample> chirp = format.chirp(!falling, 0);
        std::fill_n(d_fft.in(), d_size, 0);
        std::transform(chirp.begin(), chirp.end(), d_fft.in(), [&](Sample x) { return x * scale; });
        d_fft.forward();
        d_chirps[falling].assign(d_fft.out(), d_fft.out() + d_size);
        d_profiles[falling].resize(d_size);
    }
}

int PreambleDetector::lag(const BurstFormat& format) { return 6 * format.chirp_samples(); }

int64_t PreambleDetector::needs() const
{
    return (d_next + d_size) * static_cast<int64_t>(d_timing.step) + d_resampler.reach();
}

int64_t PreambleDetector::oldest() const
{
    return (std::min(d_next, d_peak ? d_peak->place : d_next) - d_length) *
           static_cast<int64_t>(d_timing.step);
}

/// Zeroes the bins of the FFT's output that a narrow interferer holds, if there is one.
bool PreambleDetector::excise()
{
    std::fill(d_bins.begin(), d_bins.end(), 0.0f);
    add_norms(d_fft.out(), d_bins);
    const auto mean = [&] { return simd::sum(d_bins.data(), d_size) / d_size; };
    const auto count_over = [&](float level) {
        return std::accumulate(d_bins.begin(), d_bins.end(), 0,
                               [level](int count, float power) { return count + (power > level); });
    };
    if (count_over(interferer_excess * mean()) == 0)
        return false;
    for (int round = 0; round < most_excision_rounds; ++round) {
        const float level = excised_excess * mean();
        for (int bin = 0; bin < d_size; ++bin)
            if (d_bins[bin] > level)
                d_fft.out()[bin] = d_bins[bin] = 0;
    }
    return true;
}

/// The samples' power, and the correlation's with the rising chirp or both, over all antennas.
void PreambleDetector::correlate(const std::vector<SampleBuffer>& buffers, int64_t first, bool both)
{
    for (auto* values : { &d_power, &d_profiles[0], &d_profiles[both] })
        std::fill(values->begin(), values->end(), 0.0f);
    d_timing.origin = first * static_cast<int64_t>(d_timing.step);
    // The second test reads only what the first has waited for.
    const int count = both ? 2 * d_length + d_shift + 3 * d_window : d_size;
    d_confirming.clear();
    for (const SampleBuffer& buffer : buffers) {
        d_resampler.read(buffer, d_timing, 0, count, d_fft.in());
        std::fill(d_fft.in() + count, d_fft.in() + d_size, 0);
        d_fft.forward();
        const Sample *samples = d_fft.in(), *spectrum = d_fft.out();
        const bool excised = excise();
        if (both || excised)
            spectrum = std::copy_n(spectrum, d_size, d_spectrum.data()) - d_size;
        if (excised) {
            std::transform(spectrum, spectrum + d_size, d_fft.in(),
                           [scale = 1.0f / d_size](Sample value) { return value * scale; });
            d_fft.inverse();
            samples = d_fft.out();
        }
        if (both)
            d_confirming.insert(d_confirming.end(), samples, samples + count);
        add_norms(samples, d_power);
        for (int falling = 0; falling <= both; ++falling) {
            simd::multiply_conjugate(d_fft.in(), d_chirps[falling].data(), spectrum, d_size);
            d_fft.inverse();
            add_norms(d_fft.out(), d_profiles[falling]);
        }
    }
    accumulate(d_power, d_power_sums);
    accumulate(d_profiles[both], d_profile_sums);
}

void PreambleDetector::advance(const std::vector<SampleBuffer>& buffers, std::deque<Timing>& found)
{
    correlate(buffers, d_next, false);
    const int window = d_window / stride, span = (d_length + d_window) / stride;
    // The transform's rounding must not pass for a signal beside a loud one.
    const double floor = 1e-10 * d_power_sums.back() + 1e-30;
    const double threshold = d_thresholds.back().rising;
    // A chirp's first samples can pass the test alone, a whole chirp early, so a better peak may
    // come for that long.
    const auto close_before = [&](int64_t place) {
        if (d_peak && place > d_peak->place + d_length + 2 * d_window) {
            d_due.push_back(*d_peak);
            d_peak.reset();
        }
    };
    for (int i = 0; i < d_hop / stride; ++i) {
        const double energy = d_profile_sums[i + window] - d_profile_sums[i];
        const double all = d_power_sums[i + span] - d_power_sums[i];
        if (energy > threshold * all + floor) {
            close_before(d_next + i * stride);
            if (!d_peak || energy > d_peak->energy)
                d_peak = Peak{ d_next + i * stride, energy, all };
        }
    }
    d_next += d_hop;
    close_before(d_next - d_shift);
    d_triggers += d_due.size();
    for (const Peak& peak : d_due)
        if (const std::optional<Timing> timing = confirm(buffers, peak))
            found.push_back(*timing);
    d_due.clear();
}

/// The falling chirp must follow. A carrier offset moves the two peaks in opposite directions.
std::optional<Timing> PreambleDetector::confirm(const std::vector<SampleBuffer>& buffers,
                                                const Peak& peak)
{
    const int window = d_window / stride, span = (d_length + d_window) / stride;
    const int rising = d_window, shift = d_shift;
    correlate(buffers, peak.place - rising, true);
    const auto energy = [&](int i) { return d_profile_sums[i + window] - d_profile_sums[i]; };
    // By share, since a faded falling chirp can hold less than the rising one leaks.
    const auto share = [&](int i) {
        return energy(i) / (d_power_sums[i + span] - d_power_sums[i] + 1e-6 * peak.all);
    };
    int best = (rising + d_length - shift) / stride;
    for (int i = best; i <= (rising + d_length + shift + d_window / 2) / stride; ++i)
        best = share(i) > share(best) ? i : best;
    const double all = d_power_sums[best + span] - d_power_sums[best];
    // Unlike noise, a burst's data or an interferer is much the same at all antennas.
    const auto heard =
        Matrix::Map(d_confirming.data(), d_confirming.size() / buffers.size(), buffers.size());
    const Thresholds thresholds = d_thresholds[independent_antennas(heard) - 1];
    if (!(peak.energy > thresholds.rising * peak.all && energy(best) > thresholds.falling * all))
        return std::nullopt;

    // A path must pass the noise's highest peak in a window, and the sidelobes, which stay under
    // the mean power. Over a long window either would pull the mean lag by many samples.
    const double floor = std::max(std::log(d_window) * (all - energy(best)), all) / d_length;
    const Peaks up = peaks_of(d_profiles[0], rising, d_window, floor);
    const Peaks down = peaks_of(d_profiles[1], best * stride, d_window, floor);
    // The mean lags give the mean Doppler, unless paths that lie far apart weigh differently in the
    // two profiles.
    const double likely = best_distance(up, down, d_spread), margin = d_spread / 4 + 1;
    const double moved =
        std::clamp(mean_lag(down) - mean_lag(up), likely - margin, likely + margin) - d_length;
    Timing timing = d_timing;
    timing.position = (mean_lag(up) + moved / 2 - d_mean_shift + 2 * d_length) * timing.step;
    timing.frequency += moved / (2 * d_length * timing.step);
    return timing;
}

} // namespace gr::mpdd::dsp
