#include "path_extractor.h"

#include "../core/size_limits.h"
#include <algorithm>
#include <numeric>

namespace gr::mpdd::dsp {
namespace {

/// The fit and the pulse hold to about this share of the power, so weaker paths are not sought.
constexpr double weakest_path = 1e-3;
/// A skirt of phase noise stays under this multiple of its mean.
constexpr double skirt_excess = 20;

/// Near `place`, by a parabola through three values, and no further than twice their distance.
template <class Score>
double summit(double place, double step, Score score)
{
    const double left = score(place - step), middle = score(place), right = score(place + step);
    const double bend = 2 * middle - left - right;
    return place + step * (bend > 0 ? std::clamp((right - left) / (2 * bend), -2.0, 2.0)
                                    : (right > left) - (right < left));
}

Sample matched(const Sample* tone, const Sample* values, int count)
{
    float re = 0, im = 0;
    for (int i = 0; i < count; ++i) {
        re += tone[i].real() * values[i].real() + tone[i].imag() * values[i].imag();
        im += tone[i].real() * values[i].imag() - tone[i].imag() * values[i].real();
    }
    return Sample(re, im) / static_cast<float>(count);
}

float energy_of(const Sample* values, size_t count)
{
    return std::transform_reduce(values, values + count, 0.0f, std::plus(),
                                 [](Sample value) { return std::norm(value); });
}

} // namespace

PathExtractor::PathExtractor(Pulse pulse, int most_blocks)
    : d_pulse(std::move(pulse)),
      d_most_blocks(most_blocks),
      d_fft(fast_length(2 * most_blocks), 1),
      d_tone(most_blocks)
{
}

/// Calls `visit(tap, weight)` for a path's pulse, and returns the weights' energy.
template <class Visit>
float PathExtractor::for_each_tap(double delay, Visit visit) const
{
    const Taps taps = d_pulse.taps(delay);
    float energy = 1e-9f;
    for (int i = 0, tap = taps.first; i < static_cast<int>(taps.weights.size()); ++i, ++tap) {
        if (tap < 0 || tap >= d_taps)
            continue;
        visit(tap, static_cast<float>(taps.weights[i]));
        energy += static_cast<float>(taps.weights[i] * taps.weights[i]);
    }
    return energy;
}

PathExtractor::Found PathExtractor::strongest()
{
    std::pair<float, int> row{ -1, 0 };
    for (int index = 0; index < d_pairs * d_taps; ++index)
        row = std::max(row, { energy_of(series(0, index), d_count), index });
    const int bins = fast_length(2 * d_most_blocks);
    std::fill(std::copy_n(series(0, row.second), d_count, d_fft.in()), d_fft.in() + bins, 0);
    d_fft.forward();
    const auto weaker = [](Sample a, Sample b) { return std::norm(a) < std::norm(b); };
    const double bin = std::max_element(d_fft.out(), d_fft.out() + bins, weaker) - d_fft.out();
    return { static_cast<double>(row.second % d_taps), std::remainder(bin / bins, 1), {}, 0 };
}

/// Doppler, delay and gains in turn. `reach` is a share of the resolution.
void PathExtractor::refine(Found& path, double reach)
{
    d_along.assign(d_pairs * d_count, 0);
    for_each_tap(path.delay, [&](int tap, float weight) {
        for (int pair = 0; pair < d_pairs; ++pair)
            for (int i = 0; i < d_count; ++i)
                d_along[pair * d_count + i] += weight * series(pair, tap)[i];
    });
    const auto turn = [&](double doppler) {
        fill_tone(d_tone.data(), d_count, 0, phase_of(doppler));
    };
    path.doppler = summit(path.doppler, reach / d_count, [&](double doppler) {
        turn(doppler);
        double power = 0;
        for (int pair = 0; pair < d_pairs; ++pair)
            power += std::norm(matched(d_tone.data(), &d_along[pair * d_count], d_count));
        return power;
    });

    turn(path.doppler);
    d_across.assign(d_pairs * d_taps, 0);
    const int middle = static_cast<int>(std::lround(path.delay)), near = d_pulse.reach() + 1;
    for (int tap = std::max(middle - near, 0); tap < std::min(middle + near + 1, d_taps); ++tap)
        for (int pair = 0; pair < d_pairs; ++pair)
            d_across[pair * d_taps + tap] = matched(d_tone.data(), series(pair, tap), d_count);
    const auto power_at = [&](double delay) {
        path.gains.assign(d_pairs, 0);
        const float energy = for_each_tap(delay, [&](int tap, float weight) {
            for (int pair = 0; pair < d_pairs; ++pair)
                path.gains[pair] += weight * d_across[pair * d_taps + tap];
        });
        for (Sample& gain : path.gains)
            gain /= energy;
        return static_cast<double>(energy_of(path.gains.data(), d_pairs) * energy);
    };
    for (const double step : { reach, reach / 8 })
        path.delay = std::clamp(summit(path.delay, step, power_at), 0.0, d_taps - 1.0);
    path.power = power_at(path.delay);
}

void PathExtractor::add(const Found& path, float sign)
{
    fill_tone(d_tone.data(), d_count, 0, phase_of(path.doppler));
    for_each_tap(path.delay, [&](int tap, float weight) {
        for (int pair = 0; pair < d_pairs; ++pair) {
            const Sample gain = sign * weight * path.gains[pair];
            Sample* values = series(pair, tap);
            for (int i = 0; i < d_count; ++i)
                values[i] += gain * d_tone[i];
        }
    });
}

std::vector<Path> PathExtractor::extract(
    const BasisFit& fit, int64_t first, int64_t last, double noise, double phase_noise)
{
    const int block = fit.block_samples();
    d_pairs = fit.pairs();
    d_taps = fit.taps();
    d_count = static_cast<int>(std::clamp<int64_t>((last - first) / block - 1, 1, d_most_blocks));
    const int64_t start = fit.block_at(last) - d_count;
    d_left.resize(d_pairs * d_taps * d_count);
    for (int i = 0; i < d_count; ++i)
        for (int index = 0; index < d_pairs * d_taps; ++index)
            series(0, index)[i] = fit.gains(start + i, 0)[index];

    const double least =
        std::max(weakest_path * energy_of(d_left.data(), d_left.size()) / d_count,
                 significant_power(d_pairs / fit.rx()) * d_pairs * noise / (d_count * block));
    std::vector<Found> found;
    const auto settle = [&](Found& path) {
        add(path, 1);
        refine(path, 0.1);
        add(path, -1);
    };
    while (found.size() < limits::max_estimated_paths) {
        Found path = strongest();
        refine(path, 0.3);
        if (!(path.power > (found.empty() ? 0 : least)))
            break;
        refine(path, 0.05);
        add(found.emplace_back(std::move(path)), -1);
        // Neighbours have pulled each other off their places, and would leave false paths.
        for (size_t p = 0; found.size() <= 6 && p + 1 < found.size(); ++p)
            if (std::fabs(found[p].delay - found.back().delay) < 3) {
                settle(found[p]);
                settle(found.back());
            }
    }
    std::stable_sort(found.begin(), found.end(),
                     [](const Found& a, const Found& b) { return a.power > b.power; });

    std::vector<Path> paths;
    const auto is_skirt = [&](const Found& weak) {
        return std::any_of(
            found.data(), found.data() + (&weak - found.data()), [&](const Found& strong) {
                const double turns =
                    std::max(std::fabs(weak.doppler - strong.doppler) * d_count, 0.5);
                const double skirt = phase_noise * d_count * block / std::pow(2 * pi * turns, 2);
                return std::fabs(weak.delay - strong.delay) < 0.5 &&
                       weak.power < skirt_excess * skirt * strong.power;
            });
    };
    const double blocks_to_last = (last - (block - 1) / 2.0) / block - start;
    for (const Found& each : found) {
        if (is_skirt(each))
            continue;
        Path& path = paths.emplace_back(Path{ each.delay + fit.first_delay(),
                                              each.doppler / block,
                                              fit.rx(),
                                              d_pairs / fit.rx(),
                                              {} });
        for (const Sample gain : each.gains)
            path.gain.push_back(Complex(gain) * phasor(phase_of(each.doppler * blocks_to_last)));
    }
    return paths;
}

} // namespace gr::mpdd::dsp
