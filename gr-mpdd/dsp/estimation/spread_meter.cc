#include "spread_meter.h"

#include <algorithm>
#include <map>

namespace gr::mpdd::dsp {
namespace {

/// Dopplers are sought to half so many subcarrier spacings each way, at the least.
constexpr int least_spread_bins = 64;
/// Delays are sought over a frame's length, or over this many samples if that is less.
constexpr int most_spread_taps = 2048;
/// A spread leaves out this share of the power at each end.
constexpr double outer_share = 0.005;
constexpr int most_measured_frames = 4;
/// Pilots alone are evenly spaced, and correlate at delays where there is no path.
constexpr float least_known_share = 0.6f;

/// The first and the last key, without the outer shares.
template <class Key>
std::pair<Key, Key> extent(const std::map<Key, double>& powers, double total)
{
    auto first = powers.begin(), last = std::prev(powers.end());
    for (double left = outer_share * total; first != last && (left -= first->second) > 0;)
        ++first;
    for (double left = outer_share * total; first != last && (left -= last->second) > 0;)
        --last;
    return { first->first, last->first };
}

template <class Key>
double count_over(const std::map<Key, double>& powers, double least)
{
    return std::count_if(powers.begin(), powers.end(),
                         [least](const auto& each) { return each.second > least; });
}

} // namespace

SpreadMeter::SpreadMeter(const Frame& frame)
    : d_frame(frame),
      d_taps(std::min(frame.symbols(), most_spread_taps) / simd::tap_group * simd::tap_group),
      d_block(std::max(frame.symbols() / least_spread_bins, 1)),
      d_bins(fast_length((frame.symbols() + d_block - 1) / d_block)),
      d_fft(d_bins, d_taps),
      d_reversed(1, frame.symbols() + d_taps),
      d_map(d_bins * d_taps)
{
}

/// The first antenna pair stands for all.
void SpreadMeter::add_map(const HeardFrame& frame)
{
    const int size = d_frame.symbols();
    const double energy =
        reverse_for_taps(d_frame, first_delay(), frame.sent[0], d_reversed[0], d_reversed.size());
    std::fill_n(d_fft.in(), d_bins * d_taps, 0);
    for (int first = 0; first < size; first += d_block)
        simd::correlate_taps(d_fft.in() + first / d_block * d_taps,
                             d_reversed[0] + (size - 1 - first), frame.residual[0] + first,
                             std::min(d_block, size - first), d_taps);
    d_fft.forward();
    const double noise = energy * simd::energy(frame.residual[0], frame.residual.length());
    for (size_t cell = 0; noise > 0 && cell < d_map.size(); ++cell)
        d_map[cell] += static_cast<float>(std::norm(d_fft.out()[cell]) / noise);
}

Spread SpreadMeter::measure(const ChannelTracker& tracker, int frames)
{
    const int size = d_frame.symbols(), prefix = d_frame.prefix();
    const TapModel& model = tracker.model();
    std::fill(d_map.begin(), d_map.end(), 0.0f);
    double residual = 0, energy = 0;
    int maps = 0;
    for (int k = 0; k < frames; ++k) {
        const HeardFrame& frame = tracker.waiting_frame(k);
        residual += frame.variance / frames;
        if (maps == most_measured_frames || mean_power(frame.sent) < least_known_share)
            continue;
        add_map(frame);
        energy += mean_power(frame.sent);
        ++maps;
    }

    Spread spread;
    std::map<int, double> profile;
    std::map<double, double> spectrum;
    double total = 0;
    const auto add = [&](int delay, double bins, double power) {
        profile[delay] += power, spectrum[bins] += power, total += power;
    };
    const auto outside = [&](int delay) { return std::max({ -delay, delay - prefix, 0 }); };
    for (const TapModel::Tone& tone : model.tones) {
        for (size_t i = 0; i < tone.gains.size(); ++i) {
            const int delay = model.taps[tone.taps[i / (model.rx * model.tx)]].delay;
            const double power = std::norm(tone.gains[i]) / model.rx;
            add(delay, static_cast<int64_t>(tone.step) * 0x1p-64 * size, power);
            spread.late += power * outside(delay) / (size * residual);
        }
    }
    const double tones = count_over(spectrum, outer_share * total / 2);
    // Noise passes this in one of about a thousand maps.
    const double threshold =
        maps * significant_power(std::max(maps, 1)) + std::log(d_map.size() / 40.0);
    std::vector<size_t> cells;
    int first = d_taps, last = 0;
    for (size_t cell = 0; cell < d_map.size(); ++cell) {
        if (!(d_map[cell] > threshold))
            continue;
        cells.push_back(cell);
        first = std::min<int>(first, cell % d_taps), last = std::max<int>(last, cell % d_taps);
    }
    // Wrong symbols on a few subcarriers correlate at every delay, long before the first path too.
    if (first < d_taps / 8 && last >= d_taps - d_taps / 4)
        cells.clear();
    for (const size_t cell : cells) {
        const int delay = first_delay() + d_frame.advance() + static_cast<int>(cell % d_taps);
        const double bins = std::remainder(cell / d_taps, d_bins) * size / (d_bins * d_block);
        const double share = model.tx * (d_map[cell] - maps) / (size * energy);
        add(delay, bins, share * residual);
        if (outside(delay) > 0)
            spread.late += share;
        else if (std::fabs(bins) > tracker.fit().max_doppler() * size)
            spread.fast += share;
    }
    if (!(total > 0))
        return {};
    const auto [early, late] = extent(profile, total);
    const auto [low, high] = extent(spectrum, total);
    const double spacing = tracker.fit().tone_spacing() * size;
    spread.delay_samples = late - early;
    spread.doppler_bins = (high - low) / 2;
    std::map<long, double> whole_bins;
    for (const auto& [bins, power] : spectrum)
        whole_bins[std::lround(bins)] += power;
    spread.bins_filled = count_over(whole_bins, 2 * outer_share * total) / (high - low + 1);
    spread.load = model.tx * count_over(profile, outer_share * total) * tones * spacing / size;
    return spread;
}

} // namespace gr::mpdd::dsp
