#include "finder.h"

#include "../checks.h"
#include "../kernels/vectors.h"
#include <algorithm>
#include <numeric>

namespace gr::mpdd::dsp {
namespace {

/// The test is made at every so many samples.
constexpr int stride = 4;
/// A short pulse will do to find a burst.
constexpr int reach = 4;

int window_of(const BurstFormat& format)
{
    const int wanted = format.frame().prefix() + 12 + 3 * (format.streams() - 1);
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

} // namespace

BurstFinder::BurstFinder(const BurstFormat& format, int rx, double false_alarm)
    : d_length(format.chirp_samples()),
      d_window(window_of(format)),
      d_size(4 * d_length),
      d_hop(d_size - d_length - d_window),
      d_timing{ 0, 0, static_cast<double>(format.oversampling()), format.offset() },
      d_tuner(Tuner::falling(format, reach)),
      d_fft(d_size, 1),
      d_spectrum(d_size),
      d_power(d_size),
      d_power_sums(d_size / stride + 1),
      d_profile_sums(d_size / stride + 1),
      d_next(-d_window)
{
    require(false_alarm >= 1e-15 && false_alarm <= 1e-3, "false_alarm", false_alarm,
            "from 1e-15 to 0.001");
    d_threshold = share_at(rx * d_window, rx * (d_length + d_window), false_alarm);
    d_second_threshold = share_at(rx * d_window, rx * (d_length + d_window), 1e-3);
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

int BurstFinder::lag(const BurstFormat& format) { return 11 * format.chirp_samples() / 2; }

int64_t BurstFinder::needs() const
{
    return (d_next + d_size) * static_cast<int64_t>(d_timing.step) + d_tuner.reach();
}

int64_t BurstFinder::oldest() const
{
    return (std::min(d_next, d_peak ? d_peak->place : d_next) - d_length) *
           static_cast<int64_t>(d_timing.step);
}

/// The samples' power, and the correlation's with the rising chirp or both, over all antennas.
void BurstFinder::correlate(const std::vector<Tape>& tapes, int64_t first, bool both)
{
    for (auto* values : { &d_power, &d_profiles[0], &d_profiles[both] })
        std::fill(values->begin(), values->end(), 0.0f);
    d_timing.origin = first * static_cast<int64_t>(d_timing.step);
    // The second test reads only what the first has waited for.
    const int count = both ? 2 * d_length + d_length / 4 + 3 * d_window : d_size;
    for (const Tape& tape : tapes) {
        d_tuner.read(tape, d_timing, 0, count, d_fft.in());
        std::fill(d_fft.in() + count, d_fft.in() + d_size, 0);
        add_norms(d_fft.in(), d_power);
        d_fft.forward();
        const Sample* spectrum = d_fft.out();
        if (both)
            spectrum = std::copy_n(spectrum, d_size, d_spectrum.data()) - d_size;
        for (int falling = 0; falling <= both; ++falling) {
            kernels::multiply_conjugate(d_fft.in(), d_chirps[falling].data(), spectrum, d_size);
            d_fft.inverse();
            add_norms(d_fft.out(), d_profiles[falling]);
        }
    }
    accumulate(d_power, d_power_sums);
    accumulate(d_profiles[both], d_profile_sums);
}

void BurstFinder::advance(const std::vector<Tape>& tapes, std::deque<Timing>& found)
{
    correlate(tapes, d_next, false);
    const int window = d_window / stride, span = (d_length + d_window) / stride;
    // The transform's rounding must not pass for a signal beside a loud one.
    const double floor = 1e-10 * d_power_sums.back() + 1e-30;
    // A chirp's first samples can pass the test alone, a whole chirp early, so a better peak may
    // come for that long.
    const auto close_before = [&](int64_t place) {
        if (d_peak && place > d_peak->place + d_length + 2 * d_window) {
            d_due.push_back(d_peak->place);
            d_peak.reset();
        }
    };
    for (int i = 0; i < d_hop / stride; ++i) {
        const double energy = d_profile_sums[i + window] - d_profile_sums[i];
        if (energy > d_threshold * (d_power_sums[i + span] - d_power_sums[i]) + floor) {
            close_before(d_next + i * stride);
            if (!d_peak || energy > d_peak->energy)
                d_peak = Peak{ d_next + i * stride, energy };
        }
    }
    d_next += d_hop;
    close_before(d_next - d_length / 8);
    d_triggers += d_due.size();
    for (const int64_t place : d_due)
        if (const std::optional<Timing> timing = confirm(tapes, place))
            found.push_back(*timing);
    d_due.clear();
}

/// The mean lag of what stands clear of the noise, in and about the window from `first`.
double BurstFinder::centre(const std::vector<float>& profile, int first, double floor) const
{
    double sum = 1e-300, moment = sum * (first + d_window / 2);
    for (int lag = first - d_window / 4; lag < first + d_window + d_window / 4; ++lag) {
        const double weight = std::max(profile[lag] - floor, 0.0);
        sum += weight;
        moment += weight * lag;
    }
    return moment / sum;
}

/// The falling chirp must follow. A carrier offset moves the two peaks in opposite directions.
std::optional<Timing> BurstFinder::confirm(const std::vector<Tape>& tapes, int64_t place)
{
    const int window = d_window / stride, span = (d_length + d_window) / stride;
    const int rising = d_window, shift = d_length / 8;
    correlate(tapes, place - rising, true);
    const auto energy = [&](int i) { return d_profile_sums[i + window] - d_profile_sums[i]; };
    int best = (rising + d_length - shift) / stride;
    for (int i = best; i <= (rising + d_length + shift + d_window / 2) / stride; ++i)
        best = energy(i) > energy(best) ? i : best;
    const double all = d_power_sums[best + span] - d_power_sums[best];
    if (!(energy(best) > d_second_threshold * all))
        return std::nullopt;

    const double floor = 3 * std::max(all - energy(best), 0.0) / d_length;
    const double up = centre(d_profiles[0], rising, floor);
    const double down = centre(d_profiles[1], best * stride, floor) - d_length;
    Timing timing = d_timing;
    timing.position = ((up + down) / 2 + 2 * d_length) * timing.step;
    timing.frequency += (down - up) / (2 * d_length * timing.step);
    return timing;
}

} // namespace gr::mpdd::dsp
