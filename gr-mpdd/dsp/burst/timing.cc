#include "timing.h"

#include <algorithm>
#include <map>
#include <numeric>

namespace gr::mpdd::dsp {
namespace {

/// What a sample off centre costs, as a share of leaked power: so little that it only breaks ties.
constexpr double off_centre_cost = 1e-5;

/// The deviation of a sender's clock before it is measured.
constexpr double clock_prior = 60e-6;
/// A steeper slope than this is put down to fading, until it has gone on for a delay spread.
constexpr double likely_clock_offset = 100e-6;
/// Far more than any crystal errs by. It keeps a wild estimate from running off the buffered
/// samples.
constexpr double most_clock_offset = 500e-6;
/// The delays of about so many frames in a row err alike.
constexpr double frames_that_err_alike = 10;
/// Taps are filtered with this before their mean is taken. At the band's edge a pulse aliases, and
/// its mean would then stick to whole samples.
constexpr float low_pass[] = { 1, 4, 6, 4, 1 };
/// The variance of the delay of one path, so filtered.
constexpr double low_pass_variance = 0.57;

double power_of(const Path& path)
{
    double power = 0;
    for (const Complex gain : path.gain)
        power += std::norm(gain);
    return power;
}

} // namespace

double best_delay(const Frame& frame, const Pulse& pulse, const std::vector<Path>& paths, int reach)
{
    // A raised cosine that is sampled off its peak by t keeps the share 1 - a (1 - cos 2 pi t).
    Complex sum = 0;
    double total = 0;
    for (const Path& path : paths) {
        sum += std::polar(power_of(path), 2 * pi * path.delay_samples);
        total += power_of(path);
    }
    const double fraction = std::arg(sum) / (2 * pi);

    std::map<int, double> profile;
    double first = INFINITY, last = -INFINITY;
    for (const Path& path : paths) {
        const Taps taps = pulse.taps(path.delay_samples - fraction);
        for (size_t i = 0; i < taps.weights.size(); ++i)
            profile[taps.first + i] += power_of(path) / total * taps.weights[i] * taps.weights[i];
        first = std::min(first, path.delay_samples);
        last = std::max(last, path.delay_samples);
    }
    // A tap leaks in proportion to its distance from the prefix. Between equals, the paths are
    // centred, which leaves room for those that have not been seen.
    const double centred = (first + last) / 2 - fraction - middle_delay(frame);
    double least = INFINITY, best = 0;
    for (int whole = -reach; whole <= reach; ++whole) {
        double leak = off_centre_cost * std::fabs(whole - centred);
        for (const auto& [tap, power] : profile) {
            const int place = tap - whole + frame.advance();
            leak += power * std::max({ -place, place - frame.prefix(), 0 });
        }
        if (leak < least) {
            least = leak;
            best = whole + fraction;
        }
    }
    return best;
}

double mean_doppler(const std::vector<Path>& paths)
{
    double sum = 1e-300, moment = 0;
    for (const Path& path : paths) {
        sum += power_of(path);
        moment += power_of(path) * path.doppler_hz;
    }
    return moment / sum;
}

void ClockLoop::add(const BasisFit& fit, int64_t first, int symbols, double moved)
{
    double power = 0, moment = 0, square = 0;
    for (int eighth = 1; eighth < 8; eighth += 2) {
        for (int pair = 0; pair < fit.pairs(); ++pair) {
            const Sample* gains = fit.gains(fit.block_at(first + symbols * eighth / 8), pair);
            for (int tap = 0; tap + static_cast<int>(std::size(low_pass)) <= fit.taps(); ++tap) {
                const double each = std::norm(std::inner_product(
                    std::begin(low_pass), std::end(low_pass), gains + tap, Sample()));
                power += each, moment += each * tap, square += each * tap * tap;
            }
        }
    }
    if (!(power > 0))
        return;
    d_first = d_count++ ? d_first : first;
    d_last = first;
    const double mean = moment / power, delay = mean + moved, time = first - d_first;
    d_weight += power, d_time += power * time, d_delay += power * delay;
    d_time_time += power * time * time;
    d_time_delay += power * time * delay;
    d_delay_delay += power * delay * delay;
    d_spread += power * std::max(square / power - mean * mean - low_pass_variance, 0.0);
}

double ClockLoop::drift() const
{
    const double times = d_time_time - d_time * d_time / d_weight;
    if (d_count < 3 || !(times > 0))
        return 0;
    const double slope = (d_time_delay - d_time * d_delay / d_weight) / times;
    const double scatter = d_delay_delay - d_delay * d_delay / d_weight - slope * slope * times;
    const double span = d_last - d_first;
    const double variance =
        frames_that_err_alike * std::max(scatter, 0.0) / ((d_count - 2) * times) +
        std::clamp(slope * slope - likely_clock_offset * likely_clock_offset, 0.0,
                   d_spread / (d_weight * span * span));
    const double trust = clock_prior * clock_prior / (clock_prior * clock_prior + variance);
    return std::clamp(trust * slope, -most_clock_offset, most_clock_offset);
}

double ClockLoop::stretch(int64_t time, double moved, double horizon) const
{
    return std::clamp(drift() + (drift() * (time - d_first) - moved) / horizon, -most_clock_offset,
                      most_clock_offset);
}

} // namespace gr::mpdd::dsp
