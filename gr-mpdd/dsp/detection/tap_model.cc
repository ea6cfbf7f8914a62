#include "tap_model.h"

#include "../core/checks.h"
#include "../core/size_limits.h"
#include "../core/path_taps.h"
#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::mpdd::dsp {
namespace {

double sum_of(const std::vector<double>& values)
{
    return std::accumulate(values.begin(), values.end(), 0.0);
}

double power_of(const TapModel::Tone& tone)
{
    const auto* parts = reinterpret_cast<const float*>(tone.gains.data());
    return std::transform_reduce(parts, parts + 2 * tone.gains.size(), parts, 0.0f);
}

void add_power(
    PowerBudget& budget, const Frame& frame, TapModel::Tap tap, const Complex* gains, int tx)
{
    const double outside = 1 - static_cast<double>(tap.last - tap.first) / frame.symbols();
    for (size_t r = 0; r < budget.total.size(); ++r) {
        double power = 0;
        for (int t = 0; t < tx; ++t)
            power += std::norm(*gains++);
        budget.total[r] += power;
        budget.leaked[r] += power * outside;
    }
}

} // namespace

TapModel::Tap TapModel::window_of(const Frame& frame, int whole_delay)
{
    const int delay = whole_delay + frame.advance(), size = frame.symbols();
    return { delay, std::clamp(delay - frame.prefix(), 0, size),
             std::clamp(size + delay, 0, size) };
}

TapModel::TapModel(const Frame& frame,
                   const std::vector<Path>& given,
                   double rate_hz,
                   uint64_t reference)
    : reference_sample(reference), paths(given), sample_rate_hz(rate_hz)
{
    check_paths(paths, sample_rate_hz);
    rx = paths[0].rx;
    tx = paths[0].tx;
    double power = 0;
    for (const Path& path : paths)
        for (const Complex gain : path.gain)
            power += std::norm(gain) / rx;
    // Below this no single-precision sample holds the signal anyway.
    scale = power > 1e-70 ? 1 / std::sqrt(power) : 1;

    budget = { std::vector<double>(rx), std::vector<double>(rx) };
    // A tap reaches the window from a frame before it to a prefix and a frame after.
    std::vector<int> index_of(2 * frame.symbols() + frame.prefix(), -1);
    for_each_doppler(paths, [&](double doppler_hz, const GainsByDelay& gains) {
        Tone tone{ phase_step(doppler_hz, sample_rate_hz), {}, {} };
        tone.taps.reserve(gains.size());
        tone.gains.reserve(gains.size() * rx * tx);
        for (const auto& [delay, matrix] : gains) {
            const Tap tap = window_of(frame, delay);
            add_power(budget, frame, tap, matrix, tx);
            if (tap.first >= tap.last)
                continue;
            int& index = index_of[tap.delay + frame.symbols()];
            if (index < 0) {
                index = static_cast<int>(taps.size());
                taps.push_back(tap);
            }
            tone.taps.push_back(index);
            for (int pair = 0; pair < rx * tx; ++pair)
                tone.gains.emplace_back(matrix[pair] * scale);
        }
        tones.push_back(std::move(tone));
    });

    for (Path& path : paths)
        for (Complex& gain : path.gain)
            gain *= scale;

    const int64_t entries = static_cast<int64_t>(taps.size()) * rx * tx * frame.symbols();
    if (entries > limits::max_band_entries)
        require(false, "taps x antenna pairs x symbols",
                text(taps.size(), " x ", rx * tx, " x ", frame.symbols()), "at most ",
                limits::max_band_entries, ": use a shorter frame, fewer antennas or fewer delays");
}

void TapModel::remove_dominant_doppler()
{
    std::vector<double> powers;
    for (const Tone& tone : tones)
        powers.push_back(power_of(tone));
    const auto strongest = std::max_element(powers.begin(), powers.end());
    if (*strongest < 0.9 * sum_of(powers))
        return;
    removed_step = tones[strongest - powers.begin()].step;
    for (Tone& tone : tones)
        tone.step -= removed_step;
    for (Path& path : paths)
        path.doppler_hz -= static_cast<int64_t>(removed_step) * 0x1p-64 * sample_rate_hz;
}

void TapModel::hold_still(int symbols, std::vector<double>& noise)
{
    still = true;
    for (Tone& tone : tones) {
        const double half = static_cast<int64_t>(tone.step) * (pi * 0x1p-64);
        const double size = half == 0 ? 1 : std::sin(half * symbols) / (symbols * std::sin(half));
        const Sample mean(size * std::polar(1.0, half * (symbols - 1)));
        for (size_t i = 0; i < tone.gains.size(); ++i) {
            noise[i / tx % rx] += std::norm(tone.gains[i]) * (1 - size * size);
            tone.gains[i] *= mean;
        }
    }
}

double TapModel::spread_factor() const
{
    double total = 0, delays[2] = {}, dopplers[2] = {};
    for (const Tone& tone : tones) {
        const double doppler = static_cast<int64_t>(tone.step) * 0x1p-64;
        for (size_t i = 0; i < tone.gains.size(); ++i) {
            const double power = std::norm(tone.gains[i]);
            const double delay = taps[tone.taps[i / (rx * tx)]].delay;
            total += power;
            delays[0] += power * delay, delays[1] += power * delay * delay;
            dopplers[0] += power * doppler, dopplers[1] += power * doppler * doppler;
        }
    }
    const auto spread = [total](const double* sums) {
        return std::sqrt(std::max(sums[1] * total - sums[0] * sums[0], 0.0)) / total;
    };
    return total > 0 && !still ? spread(delays) * spread(dopplers) : 0;
}

TapModel::Energies TapModel::legendre_energies(int symbols) const
{
    Energies energies{};
    for (const Tone& tone : tones) {
        // exp(j x u) has the energy (2n + 1) j_n(x)^2 in degree n, and j_n(x) < x^n / (2n + 1)!!.
        const double x = static_cast<int64_t>(tone.step) * (pi * 0x1p-64) * symbols;
        const double power = power_of(tone);
        double bessel = 1;
        for (int n = 0; n <= most_degrees; bessel *= x / (2 * ++n + 1))
            energies[n] += static_cast<float>(power * std::min((2 * n + 1) * bessel * bessel, 1.0));
    }
    return energies;
}

void TapModel::scale_rows(const std::vector<float>& weights)
{
    for (Tone& tone : tones)
        for (size_t i = 0; i < tone.gains.size(); ++i)
            tone.gains[i] *= weights[i / tx % rx];
    for (Path& path : paths)
        for (size_t i = 0; i < path.gain.size(); ++i)
            path.gain[i] *= weights[i / tx];
}

double leakage(const Frame& frame, const std::vector<Path>& paths)
{
    check_paths(paths);
    PowerBudget budget{ std::vector<double>(paths[0].rx), std::vector<double>(paths[0].rx) };
    for_each_doppler(paths, [&](double, const GainsByDelay& gains) {
        for (const auto& [delay, matrix] : gains)
            add_power(budget, frame, TapModel::window_of(frame, delay), matrix, paths[0].tx);
    });
    const double leaked = sum_of(budget.leaked);
    return leaked > 0 ? leaked / sum_of(budget.total) : 0;
}

std::vector<std::string> frame_warnings(const Frame& frame, const std::vector<Path>& paths)
{
    const double leaked = leakage(frame, paths);
    int earliest = 0, latest = 0;
    double longest = 0;
    for (const Path& path : paths) {
        const Taps taps = taps_of(path);
        earliest = std::min(earliest, taps.first);
        latest = std::max(latest, taps.first + static_cast<int>(taps.weights.size()) - 1);
        longest = std::max(longest, path.delay_samples);
    }

    std::vector<std::string> warnings;
    if (leaked > 0)
        warnings.push_back(
            text("taps fall outside the prefix (prefix ", frame.prefix(), ", advance ",
                 frame.advance(), "): the leakage from neighbouring frames is ",
                 std::round(100 * std::log10(leaked)) / 10,
                 " dB of the received power, and counts as noise; prefix ", latest - earliest,
                 " with advance ", -earliest, " holds every tap",
                 latest - earliest > frame.symbols() ? ", in a frame at least that long" : ""));
    const double span = 2 * frame.symbols() * std::fabs(frame.c1()) * (longest + 1);
    if (span > frame.symbols() * (1 + 1e-9))
        warnings.push_back(text("AFDM paths can land on each other: 2 N c1 (max delay + 1) is ",
                                std::round(span * 10) / 10, ", more than N = ", frame.symbols(),
                                "; use a longer frame, or a smaller max_doppler_bins or c1"));
    return warnings;
}

} // namespace gr::mpdd::dsp
