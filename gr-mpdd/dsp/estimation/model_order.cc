#include "model_order.h"

#include <algorithm>
#include <numeric>

namespace gr::mpdd::dsp {
namespace {

/// The share of the threshold that a trial takes, for a path with one gain.
constexpr double on_trial = 0.6;
/// Fitting all paths again for each new one costs the cube of their number. From so many on, a
/// clear one is fitted with its neighbours alone.
constexpr size_t many_paths = 6;

} // namespace

ModelOrderSelector::ModelOrderSelector(const PathFit& fit,
                                       const std::vector<Pulse>& pulses,
                                       const Options& options)
    : d_fit(fit), d_pulses(pulses), d_options(options)
{
}

double ModelOrderSelector::trial_level(double threshold, int gains)
{
    return gains - 1 + on_trial * (threshold - (gains - 1));
}

double ModelOrderSelector::noise(const PathModel& model) const
{
    const double freedom = std::max(d_fit.freedom(model), 1.0), seen = model.cost / freedom;
    const bool agrees = d_options.noise && seen < *d_options.noise * (1 + 4 / std::sqrt(freedom));
    return std::max(agrees ? *d_options.noise : seen, d_fit.noise_floor());
}

/// The log-likelihood ratio for the path that `with` has more. Where the noise is taken from the
/// residual, the logarithm allows for that estimate's own error.
double ModelOrderSelector::evidence(double cost_without, const PathModel& with) const
{
    const double level = noise(with), gained = std::max(cost_without - with.cost, 0.0) / level;
    const double freedom = std::max(d_fit.freedom(with), 1.0);
    return level == d_options.noise ? gained : freedom * std::log1p(gained / freedom);
}

PathModel ModelOrderSelector::fitted(std::vector<Cell> cells, const Pulse& pulse) const
{
    return d_fit.improved(d_fit.evaluate(std::move(cells), pulse), PathFit::Effort::rough);
}

bool ModelOrderSelector::has_room(const PathModel& model) const
{
    const double spent = d_fit.freedom({}) - d_fit.freedom(model);
    return model.cells.size() < d_options.most && spent < d_fit.freedom(model) / 2;
}

bool ModelOrderSelector::try_adding(PathModel& model, Cell cell) const
{
    std::vector<Cell> cells = model.cells;
    cells.push_back(cell);
    PathModel larger = fitted(std::move(cells), *model.pulse);
    const bool needed = model.cells.size() < d_options.least;
    if (!needed && evidence(model.cost, larger) < d_options.trial)
        return false;
    model = std::move(larger);
    choose_pulse(model);
    return true;
}

void ModelOrderSelector::choose_pulse(PathModel& model) const
{
    const Pulse* const present = model.pulse;
    for (const Pulse& pulse : d_pulses) {
        if (&pulse == present)
            continue;
        if (Eigen::Index clearest; model.cells.size() > 2 * many_paths) {
            model.unique.maxCoeff(&clearest);
            if (d_fit.cost_with_pulse(model, clearest, pulse) >= model.cost)
                continue;
        }
        PathModel other = d_fit.evaluate(model.cells, pulse);
        if (other.cost - 2 * PathFit::promise(other) > model.cost)
            continue;
        other = d_fit.improved(std::move(other), PathFit::Effort::rough);
        // A change must earn its place too, or it would lend noise a second chance.
        if (evidence(model.cost, other) > 2)
            model = std::move(other);
    }
}

bool ModelOrderSelector::try_dropping(PathModel& model) const
{
    std::vector<size_t> order(model.cells.size());
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(),
              [&](size_t a, size_t b) { return model.unique[a] < model.unique[b]; });
    // A path that could go, or merge, has little of its own, so only the first few are tried.
    order.resize(std::min<size_t>(order.size(), 3));
    for (const size_t p : order) {
        std::vector<Cell> others = model.cells;
        others.erase(others.begin() + p);
        // Only a neighbour can move over, and take more than its gain alone could.
        const bool alone = !d_fit.has_near(others, model.cells[p], 2);
        const bool apart =
            others.size() >= many_paths && !d_fit.has_near(others, model.cells[p], 0.7);
        const double own = evidence(model.cost + model.unique[p], model) / d_options.threshold;
        if ((alone && own > 3) || (apart && own > 30))
            continue;
        PathModel smaller = fitted(std::move(others), *model.pulse);
        choose_pulse(smaller);
        if (evidence(smaller.cost, model) < d_options.threshold) {
            model = std::move(smaller);
            return true;
        }
    }
    return false;
}

PathModel ModelOrderSelector::find(const std::vector<Cell>& hints, const Propose& propose) const
{
    PathModel model = d_fit.evaluate({}, d_pulses.front());
    for (const Cell hint : hints) {
        if (model.cells.size() >= many_paths)
            break;
        // A path between cells lights its neighbours too; a real one there is proposed later.
        if (!d_fit.has_near(model.cells, hint, 1) && (!has_room(model) || !try_adding(model, hint)))
            break;
    }
    return revise(std::move(model), propose);
}

bool ModelOrderSelector::try_adding_locally(PathModel& model,
                                            Cell cell,
                                            double energy,
                                            std::optional<double> settled_cost) const
{
    // A path that was fitted before others were has taken a little of each, and left that behind.
    const double leftover =
        30 * (settled_cost.value_or(model.cost) - model.cost) / model.residual.rows();
    if (model.cells.size() < many_paths || energy < d_options.threshold * noise(model) + leftover ||
        (settled_cost && d_fit.has_near(model.cells, cell, 0.5)))
        return false;
    PathModel larger = d_fit.with_local_fit(model, cell);
    if (evidence(model.cost, larger) < d_options.threshold)
        return false;
    model = std::move(larger);
    return true;
}

PathModel ModelOrderSelector::revise(PathModel model, const Propose& propose) const
{
    std::optional<double> settled_cost; // at the last fit of all paths, if local ones have followed
    const auto settle = [&] {
        model = fitted(std::move(model.cells), *model.pulse);
        choose_pulse(model);
        settled_cost.reset();
    };
    while (has_room(model)) {
        const auto [cell, energy] = propose(model);
        if (const double cost = model.cost; try_adding_locally(model, cell, energy, settled_cost)) {
            settled_cost = settled_cost.value_or(cost);
            continue;
        }
        if (settled_cost) {
            settle();
            continue;
        }
        // The search is up to 1.5 dB low, and far lower beside a path that has taken a share. The
        // paths that are still missing can pass for this much more noise.
        const bool beside = d_fit.has_near(model.cells, cell, 2);
        const double masked = 1 + d_options.most * d_options.threshold / d_fit.freedom(model);
        const double spare = (d_options.threshold - d_options.trial) / (1 - on_trial);
        const double level = beside ? 0 : d_options.trial + (0.7 / masked - on_trial) * spare;
        const bool promising = energy > std::max(level, d_options.trial / 2) * noise(model);
        if (!(promising || model.cells.size() < d_options.least) || !try_adding(model, cell))
            break;
    }
    if (settled_cost)
        settle();
    while (model.cells.size() > d_options.least && try_dropping(model)) {
    }
    return d_fit.improved(std::move(model), PathFit::Effort::full);
}

} // namespace gr::mpdd::dsp
