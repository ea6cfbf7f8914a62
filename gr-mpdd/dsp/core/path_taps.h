#pragma once

#include "../path.h"
#include "taps.h"
#include <map>

namespace gr::mpdd::dsp {

/// For each whole delay, the rx by tx gains.
using GainsByDelay = std::map<int, std::vector<Complex>>;

/// Calls `visit(doppler_hz, gains)` for each Doppler. What shares a Doppler and a tap is added
/// first, since it adds in amplitude and not in power.
template <class Visit>
void for_each_doppler(const std::vector<Path>& paths, Visit visit)
{
    std::map<double, std::vector<const Path*>> groups;
    for (const Path& path : paths)
        groups[path.doppler_hz].push_back(&path);
    std::map<double, Taps> known; // A fading profile has many paths on each delay.
    for (const Path& path : paths)
        if (!known.count(path.delay_samples))
            known.emplace(path.delay_samples, taps_of(path.delay_samples));
    for (const auto& [doppler_hz, group] : groups) {
        GainsByDelay gains;
        for (const Path* path : group) {
            const Taps& taps = known.at(path->delay_samples);
            for (size_t i = 0; i < taps.weights.size(); ++i) {
                auto& sum = gains[taps.first + static_cast<int>(i)];
                sum.resize(path->gain.size());
                for (size_t pair = 0; pair < sum.size(); ++pair)
                    sum[pair] += taps.weights[i] * path->gain[pair];
            }
        }
        visit(doppler_hz, gains);
    }
}

} // namespace gr::mpdd::dsp
