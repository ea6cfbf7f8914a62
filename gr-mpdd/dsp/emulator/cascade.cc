#include "cascade.h"

#include "../core/checks.h"
#include "../core/phase.h"
#include "../core/size_limits.h"
#include "../core/path_taps.h"
#include <algorithm>
#include <map>
#include <numeric>

namespace gr::mpdd::dsp {
namespace {

/// A path that misses less than this share of its energy counts as exact: a detector takes the
/// noise to be at least that strong.
constexpr double negligible_error = 1e-6;

/// A fading profile has many paths on each delay.
class TapCache
{
public:
    const Taps& operator()(double delay_samples, Interpolator kind)
    {
        const auto [entry, is_new] = d_taps.try_emplace({ delay_samples, kind });
        return is_new ? entry->second = taps_of(delay_samples, kind) : entry->second;
    }
    const Taps& operator()(const Path& path)
    {
        return (*this)(path.delay_samples, path.interpolator);
    }

private:
    std::map<std::pair<double, Interpolator>, Taps> d_taps;
};

/// `early`, then a delay, then the gain and the Doppler of `late`. `turns` is in turns a sample.
Path joined(const Path& early, double turns, const Path& late, double delay, Complex factor)
{
    Path path{ early.delay_samples + delay,
               early.doppler_hz + late.doppler_hz,
               late.rx,
               early.tx,
               std::vector<Complex>(late.rx * early.tx),
               early.interpolator };
    factor *= std::polar(1.0, -2 * pi * turns * delay);
    for (int r = 0; r < late.rx; ++r)
        for (int m = 0; m < late.tx; ++m)
            for (int t = 0; t < early.tx; ++t)
                path.gain[r * early.tx + t] +=
                    factor * late.gain[r * late.tx + m] * early.gain[m * early.tx + t];
    return path;
}

/// The energy by which the taps of the summed delay miss those of both delays in a row.
double pair_error(TapCache& taps, const Path& first, double turns, const Path& second)
{
    const double late_delay = second.delay_samples;
    const Taps &early = taps(first), &late = taps(second);
    if (late.weights.size() == 1)
        return 0;
    // The first tap of the two in a row stands at `wide_taps`, and no tap is two of those later.
    std::array<Complex, 3 * wide_taps> miss{};
    for (size_t k = 0; k < late.weights.size(); ++k) {
        const double lag = late.first + static_cast<int>(k) - late_delay;
        const Complex weight = late.weights[k] * std::polar(1.0, -2 * pi * turns * lag);
        for (size_t i = 0; i < early.weights.size(); ++i)
            miss[wide_taps + k + i] += weight * early.weights[i];
    }
    const Taps& summed =
        taps((early.weights.size() == 1 ? early.first : first.delay_samples) + late_delay,
             first.interpolator);
    for (size_t i = 0; i < summed.weights.size(); ++i)
        miss.at(wide_taps + summed.first - early.first - late.first + i) -= summed.weights[i];
    return std::accumulate(miss.begin(), miss.end(), 0.0,
                           [](double sum, Complex tap) { return sum + std::norm(tap); });
}

/// What reaches each output of `second` of the noise at its inputs.
std::vector<double> passed_noise(const std::vector<double>& noise_power, std::vector<Path> second)
{
    const double most = *std::max_element(noise_power.begin(), noise_power.end());
    if (most == 0)
        return std::vector<double>(second[0].rx);
    for (Path& path : second)
        for (size_t i = 0; i < path.gain.size(); ++i)
            path.gain[i] *= std::sqrt(noise_power[i % path.tx] / most);
    std::vector<double> passed(second[0].rx);
    for_each_doppler(second, [&](double, const GainsByDelay& gains) {
        for (const auto& [delay, matrix] : gains)
            for (size_t pair = 0; pair < second[0].gain.size(); ++pair)
                passed[pair / second[0].tx] += std::norm(matrix[pair]);
    });
    for (double& power : passed)
        power *= most;
    return passed;
}

void check_fit(const ChannelState& first, const ChannelState& second)
{
    require(std::fabs(first.sample_rate_hz / second.sample_rate_hz - 1) < 1e-9,
            "the first channel's sample_rate_hz", first.sample_rate_hz, second.sample_rate_hz,
            ", like the second's");
    check_paths(first.paths, second.sample_rate_hz);
    const size_t middle = second.paths[0].tx;
    check_shape(first.paths, middle, first.paths[0].tx, "the second channel's inputs");
    require(first.noise_power.size() == middle, "the length of noise_power",
            first.noise_power.size(), middle);
    std::for_each(first.noise_power.begin(), first.noise_power.end(), check_noise_power);
    require(first.paths.size() * second.paths.size() <= limits::max_paths, "the number of paths",
            text(first.paths.size(), " x ", second.paths.size()), "at most ", limits::max_paths);
}

} // namespace

Cascade cascade(const ChannelState& first, const ChannelState& second)
{
    check_fit(first, second);
    const double rate = second.sample_rate_hz;
    TapCache taps;
    std::vector<double> errors;
    for (const Path& early : first.paths)
        for (const Path& late : second.paths)
            errors.push_back(pair_error(taps, early, early.doppler_hz / rate, late));
    const size_t inexact = std::count_if(errors.begin(), errors.end(),
                                         [](double error) { return error > negligible_error; });
    const bool has_room = errors.size() + inexact * (tap_count(second.paths[0].interpolator) - 1) <=
                          limits::max_paths;

    ChannelState both{ {}, rate, second.reference_sample, second.noise_power };
    double power = 0, missed = 0;
    auto error = errors.begin();
    for (const Path& early : first.paths) {
        const double turns = early.doppler_hz / rate;
        const Complex since = phasor(phase_step(early.doppler_hz, rate) *
                                     (second.reference_sample - first.reference_sample));
        for (const Path& late : second.paths) {
            if (const double share = *error++; has_room && share > negligible_error) {
                int delay = taps(late).first;
                for (const double weight : taps(late).weights)
                    both.paths.push_back(joined(early, turns, late, delay++, weight * since));
            } else {
                const Path& path =
                    both.paths.emplace_back(joined(early, turns, late, late.delay_samples, since));
                for (size_t i = 0; i < path.gain.size(); ++i) {
                    both.noise_power[i / path.tx] += share * std::norm(path.gain[i]);
                    missed += share * std::norm(path.gain[i]);
                    power += std::norm(path.gain[i]);
                }
            }
        }
    }
    const std::vector<double> passed = passed_noise(first.noise_power, second.paths);
    for (size_t r = 0; r < passed.size(); ++r)
        check_noise_power(both.noise_power[r] += passed[r]);
    check_paths(both.paths, rate);
    return { std::move(both), missed > 0 ? missed / power : 0 };
}

} // namespace gr::mpdd::dsp
