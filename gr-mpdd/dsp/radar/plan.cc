#include "plan.h"

#include "../core/checks.h"
#include "../core/phase.h"
#include "../core/size_limits.h"
#include "../estimation/model_order.h"
#include "../estimation/significance.h"
#include <algorithm>

namespace gr::mpdd::dsp {
namespace {

std::vector<Pulse> pulses_of(const RadarOptions& options)
{
    if (options.pulse_values)
        return { Pulse(*options.pulse_values, options.pulse_oversampling) };
    const int chosen = choice("pulse", options.pulse, std::array{ "auto", "emulator", "ideal" });
    if (chosen == 0)
        return { Pulse::emulator(), Pulse::ideal() };
    return { chosen == 1 ? Pulse::emulator() : Pulse::ideal() };
}

/// Enough that the map's cells, which may be far finer than the resolution, get bins of their own.
int map_padding(const Grid& grid, double span)
{
    const double across = (grid.dopplers.back() - grid.dopplers.front()) * span;
    return static_cast<int>(std::clamp(2 * grid.dopplers.size() / (across + 1e-9), 8.0, 64.0));
}

double step_of(const std::vector<double>& axis)
{
    return (axis.back() - axis.front()) / std::max<size_t>(axis.size() - 1, 1);
}

} // namespace

Radar::Plan::Plan(const Frame& frame,
                  const RadarOptions& options,
                  int tx,
                  int rx,
                  const std::vector<uint64_t>& starts)
    : d_options(options),
      d_removal(static_cast<Removal>(
          choice("remove", options.remove, std::array{ "none", "leakage", "clutter" }))),
      d_pulses(pulses_of(options)),
      d_search_grid(frame, options, static_cast<double>(starts.back()) + frame.symbols()),
      d_echo(frame, tx, rx, starts),
      d_interference(frame, d_pulses, d_search_grid.asked),
      d_map(d_echo, grid(), map_padding(grid(), d_echo.span())),
      d_proposals(d_echo, d_search_grid.proposals, 6),
      d_threshold(detection_threshold(d_echo, d_search_grid.reported, options.false_alarm))
{
    if (d_removal != Removal::none) {
        const auto [first, last] = static_delays();
        const int64_t columns = InterferenceSubspace::static_columns(d_pulses, first, last) * tx;
        const int64_t most = limits::max_clutter_entries / (columns * frame.symbols());
        require(static_cast<int64_t>(starts.size()) <= most, "frames", starts.size(), "at most ",
                most, " to remove ", options.remove,
                " over these ranges; a shorter max_range_m allows more");
    }
    for (const double doppler : d_search_grid.proposals.dopplers)
        d_kept.push_back(kept_share(doppler));
}

std::pair<double, double> Radar::Plan::static_delays() const
{
    // Two hundredths of a sample each way also take in a calibration's error.
    const double loop = d_options.loop_delay_samples;
    return { loop - 0.02,
             d_removal == Removal::clutter ? d_search_grid.fitted.last_delay : loop + 0.02 };
}

double Radar::Plan::kept_share(double doppler) const
{
    return d_removal == Removal::clutter ? d_echo.moving_share(doppler) : 1;
}

RadarResult Radar::Plan::estimate(const Sample* sent,
                                  const Sample* received,
                                  uint64_t first_sample,
                                  std::optional<double> noise_power)
{
    RadarResult result;
    result.usable = d_echo.load(sent, received);
    if (!result.usable)
        return result;
    std::optional<double> noise;
    if (noise_power)
        noise = std::min(*noise_power / d_echo.received_power(), 1e30);

    // The chapter's PDA sees the whole window, unless something is to be removed from it.
    const InterferenceSubspace nothing;
    const InterferenceSubspace& coarse_nuisance =
        d_removal == Removal::none ? nothing : d_interference;
    if (d_removal != Removal::none)
        d_interference.set_static(d_echo, d_pulses, static_delays().first, static_delays().second);
    const PathFit fit(d_echo, d_interference, d_search_grid.fitted);
    Matrix signal = d_echo.received();
    coarse_nuisance.remove_from(signal);
    result.map_db = d_map.energies(d_echo, d_pulses.front(), signal);
    // PDA's time grows with the cube of this. A fit that follows needs no more than a shortlist.
    const int most_columns = d_options.refine ? 128 : 640;
    const GridEstimate coarse(d_echo, coarse_nuisance, d_pulses.front(), grid(), result.map_db,
                              most_columns,
                              { static_cast<int>(d_options.iterations), d_options.damping,
                                static_cast<int>(d_options.targets.value_or(1)), noise,
                                fit.noise_floor(), coarse_nuisance.freedom(d_echo) });

    const std::vector<Found> found =
        d_options.refine ? refined(coarse, fit, noise) : from_grid(coarse);
    const double level = d_options.refine ? *noise : coarse.result.noise;
    for (const Found& each : found)
        if (each.reported)
            result.targets.push_back(target_of(each, level, first_sample));
    result.at_max_targets =
        !d_options.targets && found.size() >= static_cast<size_t>(d_options.max_targets);
    std::stable_sort(result.targets.begin(), result.targets.end(),
                     [](const Target& a, const Target& b) { return a.snr_db > b.snr_db; });
    result.targets.resize(
        std::min<size_t>(result.targets.size(), d_options.targets.value_or(d_options.max_targets)));

    result.noise_power = level * d_echo.received_power();
    for (float& value : result.map_db)
        value = static_cast<float>(
            10 * std::log10(std::max(value / (level * d_echo.rx() * d_echo.tx()), 1e-3)));
    for (size_t row = 0; row < coarse.cells.size(); ++row) {
        const Eigen::RowVectorXcd gain = coarse.result.gains.row(row);
        result.cell_gains.emplace_back(coarse.cells[row],
                                       unscaled({ gain.begin(), gain.end() },
                                                grid()[coarse.cells[row]].doppler, first_sample));
    }
    return result;
}

std::vector<Radar::Plan::Found> Radar::Plan::from_grid(const GridEstimate& coarse) const
{
    // An error that is even over a cell.
    const Cell deviation{ step_of(grid().delays) / std::sqrt(12.0),
                          step_of(grid().dopplers) / std::sqrt(12.0) };
    std::vector<Found> found;
    for (const GridEstimate::Peak& peak : coarse.peaks)
        if (d_options.targets ||
            peak.energy * kept_share(peak.cell.doppler) > d_threshold * coarse.result.noise)
            found.push_back({ peak.cell, deviation, { peak.gain.begin(), peak.gain.end() } });
    return found;
}

/// Leaves the noise power that it settled on in `noise`.
std::vector<Radar::Plan::Found>
Radar::Plan::refined(const GridEstimate& coarse, const PathFit& fit, std::optional<double>& noise)
{
    std::vector<Cell> hints;
    for (const GridEstimate::Peak& peak : coarse.peaks)
        if (peak.energy * kept_share(peak.cell.doppler) > d_threshold * coarse.result.noise)
            hints.push_back(peak.cell);
    const auto propose = [this](const PathModel& model) {
        const std::vector<float>& energies =
            d_proposals.energies(d_echo, *model.pulse, model.residual);
        std::pair<Cell, double> best{ d_proposals.grid()[0], 0 };
        for (size_t cell = 0; cell < energies.size(); ++cell) {
            const double energy = energies[cell] / std::max(d_kept[cell % d_kept.size()], 0.05);
            if (energy > best.second)
                best = { d_proposals.grid()[cell], energy };
        }
        return best;
    };
    const size_t least = d_options.targets.value_or(0);
    const ModelOrderSelector selector(
        fit, d_pulses,
        { noise, d_threshold, least, least ? least : static_cast<size_t>(d_options.max_targets) });
    const PathModel model = selector.find(hints, propose);
    noise = selector.noise(model);

    const std::vector<Cell> deviations = fit.deviations(model, *noise);
    std::vector<Found> found;
    for (size_t p = 0; p < model.cells.size(); ++p) {
        const Matrix gain = model.gains.middleRows(p * d_echo.tx(), d_echo.tx());
        found.push_back({ model.cells[p],
                          deviations[p],
                          { gain.data(), gain.data() + gain.size() },
                          d_search_grid.reported.holds(model.cells[p]) });
    }
    return found;
}

std::vector<Complex>
Radar::Plan::unscaled(std::vector<Complex> gain, double doppler, uint64_t first_sample) const
{
    const Phase since_zero = phase_of(doppler * d_echo.middle()) + phase_of(doppler) * first_sample;
    const Complex factor =
        phasor(-since_zero) * std::sqrt(d_echo.received_power() / d_echo.sent_power());
    for (Complex& value : gain)
        value *= factor;
    return gain;
}

Target Radar::Plan::target_of(const Found& found, double noise, uint64_t first_sample) const
{
    double power = 0;
    for (const Complex value : found.gain)
        power += std::norm(value) / d_echo.rx();
    const double delay = found.cell.delay - d_options.loop_delay_samples;
    const double metres = d_options.metres_a_sample(), mps = d_options.mps_a_turn();
    return { delay * metres,
             found.cell.doppler * mps,
             found.deviation.delay * metres,
             found.deviation.doppler * mps,
             10 * std::log10(power / noise),
             { delay, found.cell.doppler * d_options.sample_rate_hz, d_echo.rx(), d_echo.tx(),
               unscaled(found.gain, found.cell.doppler, first_sample) } };
}

} // namespace gr::mpdd::dsp
