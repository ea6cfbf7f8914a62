#pragma once

#include "../path.h"
#include "taps.h"
#include <algorithm>
#include <map>
#include <numeric>
#include <utility>

namespace gr::mpdd::dsp {

/// Whole delays, rising, each with its rx by tx gains.
using GainsByDelay = std::vector<std::pair<int, const Complex*>>;

/// Calls `visit(doppler_hz, gains)` for each Doppler, rising. What shares a Doppler and a tap is
/// added first, since it adds in amplitude and not in power.
template <class Visit>
void for_each_doppler(const std::vector<Path>& paths, Visit visit)
{
    std::vector<size_t> order(paths.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](size_t a, size_t b) { return paths[a].doppler_hz < paths[b].doppler_hz; });
    std::map<double, Taps> known; // A fading profile has many paths on each delay.
    int first = paths.empty() ? 0 : static_cast<int>(paths[0].delay_samples), last = first;
    std::vector<const Taps*> taps_by_path;
    taps_by_path.reserve(paths.size());
    for (const Path& path : paths) {
        const auto [entry, is_new] = known.try_emplace(path.delay_samples);
        if (is_new)
            entry->second = taps_of(path);
        const Taps& taps = *taps_by_path.emplace_back(&entry->second);
        first = std::min(first, taps.first);
        last = std::max(last, taps.first + static_cast<int>(taps.weights.size()));
    }
    const size_t pairs = paths.empty() ? 0 : paths[0].gain.size();
    std::vector<int> places(last - first, -1), delays; // Each delay's place among the sums.
    std::vector<Complex> sums;
    GainsByDelay gains;
    for (size_t k = 0; k < order.size(); ++k) {
        const Path& path = paths[order[k]];
        const Taps& taps = *taps_by_path[order[k]];
        for (size_t i = 0; i < taps.weights.size(); ++i) {
            int& place = places[taps.first + i - first];
            if (place < 0) {
                place = static_cast<int>(delays.size());
                delays.push_back(taps.first + static_cast<int>(i));
                sums.resize(sums.size() + pairs);
            }
            for (size_t pair = 0; pair < pairs; ++pair)
                sums[place * pairs + pair] += taps.weights[i] * path.gain[pair];
        }
        if (k + 1 < order.size() && paths[order[k + 1]].doppler_hz == path.doppler_hz)
            continue;
        std::sort(delays.begin(), delays.end());
        for (const int delay : delays)
            gains.emplace_back(delay, &sums[std::exchange(places[delay - first], -1) * pairs]);
        visit(path.doppler_hz, gains);
        gains.clear(), delays.clear(), sums.clear();
    }
}

} // namespace gr::mpdd::dsp
