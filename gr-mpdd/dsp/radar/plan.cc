#include "plan.h"

#include "../core/checks.h"
#include "../core/phase.h"
#include "../core/size_limits.h"
#include "../estimation/significance.h"
#include <algorithm>

namespace gr::mpdd::dsp {
namespace {

/// With angles, cells are only candidates, and noise may give one this often. The test that counts
/// follows, with the array's whole gain.
double candidate_rate(double false_alarm) { return std::max(0.1, 20 * false_alarm); }
/// No array is known better, so what is weaker than this beside its cell's echo is no new target.
constexpr double least_share_of_cell = 3e-3;
/// A direction cosine with a larger standard deviation tells nothing.
constexpr double most_cosine_deviation = 0.5;
/// Waves that are this much stronger than their sum stand in for an echo that is no plane wave.
constexpr double most_cancellation = 20;
/// The share of an echo that one wave may leave, as two antennas do whose gains are 2.5 dB apart.
constexpr double most_misfit = 0.02;

bool is_placed(Cell deviation)
{
    return std::hypot(deviation.u, deviation.v) < most_cosine_deviation;
}

/// For each cell, the waves within half a resolution cell that are nearer to it than to any other.
std::vector<std::vector<size_t>>
waves_by_cell(const std::vector<Cell>& cells, const std::vector<Cell>& waves, double span)
{
    std::vector<std::vector<size_t>> members(cells.size());
    for (size_t w = 0; w < waves.size(); ++w) {
        const auto apart = [&](Cell cell) {
            return std::max(std::fabs(cell.delay - waves[w].delay),
                            std::fabs(cell.doppler - waves[w].doppler) * span);
        };
        const auto nearest = std::min_element(cells.begin(), cells.end(),
                                              [&](Cell a, Cell b) { return apart(a) < apart(b); });
        if (nearest != cells.end() && apart(*nearest) < 0.5)
            members[nearest - cells.begin()].push_back(w);
    }
    return members;
}

/// Whether the antennas alone tell these waves apart. The small differences in delay and Doppler
/// that noise gives them must not count, so they are all put at their cell.
bool can_place(const PathFit& fit,
               const PathModel& waves,
               const std::vector<size_t>& members,
               Cell cell,
               double noise)
{
    const Eigen::Index tx = waves.gains.rows() / waves.cells.size();
    Matrix sum = Matrix::Zero(tx, waves.gains.cols());
    double power = 0;
    std::vector<Cell> together = waves.cells;
    for (const size_t w : members) {
        sum += waves.gains.middleRows(w * tx, tx);
        power += waves.gains.middleRows(w * tx, tx).squaredNorm();
        together[w].delay = cell.delay;
        together[w].doppler = cell.doppler;
    }
    if (power > most_cancellation * sum.squaredNorm())
        return false;
    const auto deviations = fit.deviations(fit.evaluate(together, *waves.pulse), noise);
    return std::all_of(members.begin(), members.end(),
                       [&](size_t w) { return is_placed(deviations[w]); });
}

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
                  const Steering* steering,
                  int tx,
                  int rx,
                  const std::vector<uint64_t>& starts)
    : d_options(options),
      d_steering(steering),
      d_removal(static_cast<Removal>(
          choice("remove", options.remove, std::array{ "none", "leakage", "clutter" }))),
      d_pulses(pulses_of(options)),
      d_search_grid(frame, options, static_cast<double>(starts.back()) + frame.symbols()),
      d_echo(frame, tx, rx, starts),
      d_interference(frame, d_pulses, d_search_grid.asked),
      d_map(d_echo, grid(), map_padding(grid(), d_echo.span())),
      d_proposals(d_echo, d_search_grid.proposals, 6),
      d_threshold(
          detection_threshold(d_echo,
                              d_search_grid.reported,
                              steering ? candidate_rate(options.false_alarm) : options.false_alarm))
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
    MatchedFilterBank::Visit by_angle;
    if (d_steering && d_steering->has(0))
        by_angle = [&](const Matrix& outputs) { add_map_row(outputs, result.angle_map_db); };
    result.map_db = d_map.energies(d_echo, d_pulses.front(), signal, by_angle);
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
        else if (!d_search_grid.reported.holds(each.cell))
            result.outside.push_back(target_of(each, level, first_sample));
    result.at_max_targets =
        !d_options.targets && found.size() >= static_cast<size_t>(d_options.max_targets);
    std::stable_sort(result.targets.begin(), result.targets.end(),
                     [](const Target& a, const Target& b) { return a.snr_db > b.snr_db; });
    result.targets.resize(
        std::min<size_t>(result.targets.size(), d_options.targets.value_or(d_options.max_targets)));

    result.noise_power = level * d_echo.received_power();
    const auto to_db = [&](std::vector<float>& map, int terms) {
        for (float& value : map)
            value = static_cast<float>(10 * std::log10(std::max(value / (level * terms), 1e-3)));
    };
    to_db(result.map_db, d_echo.rx() * d_echo.tx());
    to_db(result.angle_map_db, d_steering ? d_steering->gains(d_echo.rx(), d_echo.tx()) : 1);
    for (size_t row = 0; row < coarse.cells.size(); ++row) {
        const Eigen::RowVectorXcd gain = coarse.result.gains.row(row);
        result.cell_gains.emplace_back(coarse.cells[row],
                                       unscaled({ gain.begin(), gain.end() },
                                                grid()[coarse.cells[row]].doppler, first_sample));
    }
    return result;
}

/// Each azimuth's best over the elevations, and over the range's strongest peaks in Doppler.
void Radar::Plan::add_map_row(const Matrix& outputs, std::vector<float>& map) const
{
    constexpr size_t most_peaks = 4;
    const Eigen::VectorXd energies = outputs.colwise().squaredNorm();
    std::vector<std::pair<double, Eigen::Index>> peaks;
    for (Eigen::Index d = 0; d < energies.size(); ++d)
        if (energies[d] >= energies[std::max<Eigen::Index>(d - 1, 0)] &&
            energies[d] >= energies[std::min(d + 1, energies.size() - 1)])
            peaks.emplace_back(-energies[d], d);
    std::sort(peaks.begin(), peaks.end());
    peaks.resize(std::min(peaks.size(), most_peaks));
    const size_t azimuths = d_steering->azimuths_deg().size();
    map.resize(map.size() + azimuths);
    float* row = &map[map.size() - azimuths];
    for (const auto& peak : peaks) {
        const Eigen::VectorXd beams = d_steering->energies(
            outputs.col(peak.second).reshaped(d_echo.tx(), d_echo.rx()), std::nullopt);
        const size_t elevations = beams.size() / azimuths;
        for (size_t a = 0; a < azimuths; ++a)
            row[a] = std::max<float>(row[a], beams.segment(a * elevations, elevations).maxCoeff());
    }
}

/// From paths with free gains. Each gets its best direction, and then a cell gets as many more as
/// the residual there calls for.
PathModel Radar::Plan::with_directions(const PathModel& cells,
                                       const PathFit& fit,
                                       const ModelOrderSelector& selector) const
{
    const int tx = d_echo.tx();
    std::vector<Cell> aimed;
    std::vector<double> least;
    for (size_t p = 0; p < cells.cells.size(); ++p) {
        const Matrix gain = cells.gains.middleRows(p * tx, tx);
        aimed.push_back(d_steering->best(gain, cells.cells[p]).first);
        least.push_back(least_share_of_cell * gain.squaredNorm() * d_echo.samples() *
                        kept_share(aimed.back().doppler));
    }
    const auto propose = [&](const PathModel& model) {
        std::pair<Cell, double> best{ cells.cells[0], 0 };
        for (size_t p = 0; p < cells.cells.size(); ++p) {
            const auto found = d_steering->best(fit.matched(model, cells.cells[p]), cells.cells[p]);
            const bool is_owed =
                model.cells.size() < static_cast<size_t>(d_options.targets.value_or(0));
            // The paths that are there have taken most of a close one, so this is far too low.
            if (found.second > best.second && (is_owed || 10 * found.second > least[p]))
                best = found;
        }
        return best;
    };
    PathModel model = fit.improved(fit.evaluate(aimed, *cells.pulse), PathFit::Effort::rough);
    return aimed.empty() ? model : selector.revise(std::move(model), propose);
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
        if (!d_options.high_sidelobes &&
            peak.energy * kept_share(peak.cell.doppler) > d_threshold * coarse.result.noise)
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
    const size_t most = least ? least : d_options.max_targets;
    const int rx = d_echo.rx(), tx = d_echo.tx();
    const double trial =
        d_steering ? d_threshold : ModelOrderSelector::trial_level(d_threshold, rx * tx);
    const ModelOrderSelector selector(
        fit, d_pulses,
        { noise, d_threshold, d_steering ? std::min<size_t>(least, 1) : least, most, trial });
    const PathModel model = selector.find(hints, propose);
    // Free gains take up an array's errors, so their residual is the noise alone.
    const double level = selector.noise(model);
    if (!d_steering) {
        noise = level;
        return paths_of(model, fit, level);
    }
    const PathFit aimed(d_echo, d_interference, d_search_grid.fitted, d_steering);
    const double threshold =
        detection_threshold(d_echo, d_search_grid.reported, d_options.false_alarm, d_steering);
    // A known number of targets must leave room to replace a false candidate.
    const ModelOrderSelector::Options options{
        noise, threshold, least, most + (least > 0) * model.cells.size(),
        ModelOrderSelector::trial_level(threshold, d_steering->gains(rx, tx))
    };
    const PathModel waves = with_directions(model, aimed, { aimed, d_pulses, options });
    noise = level;

    std::vector<Found> found = paths_of(waves, aimed, level);
    for (size_t p = 0; p < found.size(); ++p) {
        found[p].has_direction = true;
        for (size_t q = 0; q < found.size(); ++q) {
            if (!fit.has_near({ waves.cells[q] }, waves.cells[p], 0.5))
                continue;
            if (!least &&
                waves.gains.middleRows(p * tx, tx).squaredNorm() <
                    least_share_of_cell * waves.gains.middleRows(q * tx, tx).squaredNorm())
                found[p].reported = false;
            if (!is_placed(found[q].deviation))
                found[p].has_direction = false;
        }
    }
    merge_unplaced(found, model, fit, waves, aimed, level);
    return found;
}

std::vector<Radar::Plan::Found>
Radar::Plan::paths_of(const PathModel& model, const PathFit& fit, double noise) const
{
    const std::vector<Cell> deviations = fit.deviations(model, noise);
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

/// A cell can hold more targets than the antennas can place, or an echo that is no plane wave. Then
/// any angles fit, with any gains, so the cell counts as one target.
void Radar::Plan::merge_unplaced(std::vector<Found>& found,
                                 const PathModel& cells,
                                 const PathFit& fit,
                                 const PathModel& waves,
                                 const PathFit& aimed,
                                 double noise) const
{
    const int tx = d_echo.tx();
    const auto members = waves_by_cell(cells.cells, waves.cells, d_echo.span());
    for (size_t p = 0; p < members.size(); ++p) {
        const auto& own = members[p];
        if (own.size() < 2 || can_place(aimed, waves, own, cells.cells[p], noise))
            continue;
        for (const size_t w : own) {
            found[w].has_direction = false;
            found[w].reported = found[w].reported && d_options.targets;
        }
        if (d_options.targets)
            continue;
        found[own[0]] = paths_of(cells, fit, noise)[p];

        // One wave that leaves little is one target, seen through an array's errors.
        const Matrix gain = cells.gains.middleRows(p * tx, tx);
        std::vector<Cell> fewer{ d_steering->best(gain, cells.cells[p]).first };
        for (size_t w = 0; w < waves.cells.size(); ++w)
            if (std::find(own.begin(), own.end(), w) == own.end())
                fewer.push_back(waves.cells[w]);
        const PathModel one =
            aimed.improved(aimed.evaluate(fewer, *waves.pulse), PathFit::Effort::rough);
        if ((one.gains.topRows(tx) - gain).squaredNorm() < most_misfit * gain.squaredNorm()) {
            Found& alone = found[own[0]] = paths_of(one, aimed, noise)[0];
            alone.has_direction = is_placed(alone.deviation);
        }
    }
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
    Target target{ delay * metres,
                   found.cell.doppler * mps,
                   found.deviation.delay * metres,
                   found.deviation.doppler * mps,
                   10 * std::log10(power / noise),
                   { delay, found.cell.doppler * d_options.sample_rate_hz, d_echo.rx(), d_echo.tx(),
                     unscaled(found.gain, found.cell.doppler, first_sample) } };
    if (!found.has_direction)
        return target;
    // u = sin(azimuth) sin(elevation), and v = cos(elevation).
    constexpr double degrees = 180 / pi, tiny = 1e-9;
    const double u = found.cell.u, v = found.cell.v, level = std::max(1 - v * v, tiny);
    if (d_steering->has(0)) {
        const double ahead = std::sqrt(std::max(level - u * u, tiny));
        target.azimuth_deg = degrees * std::atan2(u, ahead);
        target.azimuth_std_deg = std::min(
            degrees * std::hypot(found.deviation.u, found.deviation.v * u * v / level) / ahead,
            90.0);
    }
    if (d_steering->has(1)) {
        target.elevation_deg = degrees * std::acos(std::clamp(v, -1.0, 1.0));
        target.elevation_std_deg = std::min(degrees * found.deviation.v / std::sqrt(level), 90.0);
    }
    return target;
}

} // namespace gr::mpdd::dsp
