#include "embedded_pilot.h"

#include "../core/checks.h"
#include "../core/size_limits.h"
#include "../waveform/waveforms.h"
#include <algorithm>

namespace gr::mpdd::dsp {
namespace {

/// A cell holds a tap if it passes three standard deviations of the noise.
constexpr double threshold_over_noise = 9;
/// Fewer cells do not show the noise.
constexpr int least_cells = 8;
/// Of the strongest cell's power: single precision's rounding is no tap.
constexpr double rounding_noise = 1e-10;

/// Most cells hold noise alone, whose power is exponential. The lower quartile gives a first value,
/// and the mean of the cells under three times that a steadier one.
double noise_of_cells(std::vector<double> powers)
{
    std::sort(powers.begin(), powers.end());
    constexpr double cut = 3;
    const double first = powers[powers.size() / 4] / -std::log(0.75);
    double sum = 0;
    size_t count = 0;
    for (; count < powers.size() && powers[count] <= cut * first; ++count)
        sum += powers[count];
    const double truncated_mean = 1 - cut / std::expm1(cut);
    return std::max(sum / count / truncated_mean, rounding_noise * powers.back());
}

double energy_of_gains(const Path& path)
{
    double energy = 0;
    for (const Complex gain : path.gain)
        energy += std::norm(gain);
    return energy;
}

int least_dopplers(const Frame& frame)
{
    return 2 * static_cast<int>(std::ceil(frame.max_doppler_bins())) + 1;
}

} // namespace

EmbeddedPilot::EmbeddedPilot(const Frame& frame, int streams)
    : d_frame(frame), d_streams(streams), d_delays(frame.prefix() + 1)
{
    if (frame.waveform() == Waveform::afdm)
        lay_out_afdm();
    else if (frame.waveform() == Waveform::otfs)
        lay_out_otfs();
    else
        require(false, "the frame's waveform", frame.waveform_name(),
                "otfs or afdm for an embedded pilot; the iterative method takes any");
    require(d_delays * d_dopplers * streams >= least_cells, "prefix", frame.prefix(), "at least ",
            (least_cells - 1) / (d_dopplers * streams),
            " for an embedded pilot, so that its guard shows the noise");
}

void EmbeddedPilot::lay_out_afdm()
{
    const int size = d_frame.symbols(), least = least_dopplers(d_frame);
    const double bins = 2 * size * d_frame.c1();
    require(std::fabs(bins - std::round(bins)) < 1e-6 && bins > least - 0.5 && bins < size,
            "2 N c1", bins, "a whole number from ", least, " to ", size - 1,
            " for an embedded pilot, at this max_doppler_bins");
    d_dopplers = static_cast<int>(std::lround(bins));
    d_axis = size;
    d_span = d_dopplers * d_delays;
    const int64_t guard = int64_t{ d_streams + 1 } * d_span - 1;
    const int longest = size / ((d_streams + 1) * d_dopplers) - 1;
    if (guard >= size)
        throw std::invalid_argument(
            text("an embedded pilot's guard takes ", guard, " of the frame's ", size,
                 " symbols; use at least ", guard + 1, " symbols",
                 longest >= 0 ? text(", a prefix of at most ", longest, ",") : "",
                 " or a smaller max_doppler_bins"));
    d_guard = static_cast<int>(guard);
}

void EmbeddedPilot::lay_out_otfs()
{
    const int least = least_dopplers(d_frame);
    d_dopplers = d_frame.doppler_bins();
    d_axis = d_frame.delay_bins();
    d_span = d_delays;
    d_guard = (d_streams + 1) * d_span - 1;
    if (d_guard < d_axis && d_dopplers >= least)
        return;
    const int longest = d_dopplers >= least ? d_axis / (d_streams + 1) - 1 : -1;
    throw std::invalid_argument(text(
        "an embedded pilot needs over ", d_guard, " delay bins and at least ", least,
        " Doppler bins, and the frame has ", d_axis, " and ", d_dopplers, "; use doppler_bins ",
        least, " with symbols a multiple of it from ", int64_t{ least } * (d_guard + 1),
        longest >= 0 ? text(", or a prefix of at most ", longest) : ""));
}

double EmbeddedPilot::amplitude() const
{
    return std::sqrt(d_guard * (d_frame.symbols() / d_axis));
}

/// `delay` includes the frame's advance. The tap's gain is that at the window's first sample.
EmbeddedPilot::Cell EmbeddedPilot::cell_of(int stream, int delay, int doppler) const
{
    const int size = d_frame.symbols(), pilot = place(stream);
    const auto turns = [size](int product) { return phase_of(1.0L * product / size); };
    if (d_frame.waveform() == Waveform::otfs)
        return { pilot + delay + d_axis * wrap(doppler, d_dopplers),
                 phasor(turns(doppler * (pilot + delay))) };
    const Transform& transform = d_frame.transform();
    const int symbol = wrap(pilot + doppler - d_dopplers * delay, size);
    return { symbol, phasor(transform.sample_chirp.at(delay) - turns(pilot * delay) +
                            transform.symbol_chirp.at(pilot) - transform.symbol_chirp.at(symbol)) };
}

ChannelState
EmbeddedPilot::fit(const Sample* symbols, int rx, uint64_t start, double sample_rate_hz) const
{
    const int size = d_frame.symbols(), tx = d_streams, advance = d_frame.advance();
    std::vector<Path> taps;
    std::vector<std::vector<double>> powers(rx);
    for (int delay = 0; delay < d_delays; ++delay) {
        for (int doppler = -d_dopplers / 2; doppler < (d_dopplers + 1) / 2; ++doppler) {
            Path& tap =
                taps.emplace_back(Path{ 1.0 * delay - advance, doppler * sample_rate_hz / size, rx,
                                        tx, std::vector<Complex>(rx * tx) });
            const Complex to_start = phasor(phase_of(1.0L * doppler * advance / size));
            for (int t = 0; t < tx; ++t) {
                const Cell cell = cell_of(t, delay, doppler);
                for (int r = 0; r < rx; ++r) {
                    const Complex seen(symbols[r * size + cell.symbol]);
                    tap.gain[r * tx + t] = seen * std::conj(cell.response) * to_start / amplitude();
                    powers[r].push_back(std::norm(seen));
                }
            }
        }
    }

    ChannelState state{ {}, sample_rate_hz, start, {} };
    for (int r = 0; r < rx; ++r) {
        // Each gain that is kept brings this error.
        const double noise = noise_of_cells(powers[r]), error = noise / std::pow(amplitude(), 2);
        state.noise_power.push_back(noise);
        for (Path& tap : taps) {
            for (int pair = r * tx; pair < (r + 1) * tx; ++pair) {
                if (std::norm(tap.gain[pair]) > threshold_over_noise * error)
                    state.noise_power[r] += error;
                else
                    tap.gain[pair] = 0;
            }
        }
    }
    std::copy_if(taps.begin(), taps.end(), std::back_inserter(state.paths),
                 [](const Path& tap) { return energy_of_gains(tap) > 0; });
    if (state.paths.size() > limits::max_paths) {
        std::stable_sort(state.paths.begin(), state.paths.end(), [](const Path& a, const Path& b) {
            return energy_of_gains(a) > energy_of_gains(b);
        });
        state.paths.resize(limits::max_paths);
    }
    return state;
}

} // namespace gr::mpdd::dsp
