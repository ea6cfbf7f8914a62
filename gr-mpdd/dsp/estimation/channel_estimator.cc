#include "channel_estimator.h"

#include "model_order.h"
#include "significance.h"
#include "../core/size_limits.h"
#include "coarse_fine_search.h"
#include <algorithm>
#include <map>
#include <utility>

namespace gr::mpdd::dsp {
namespace {

/// A false path costs little, since it is as weak as the noise's own peaks.
constexpr double false_alarm = 0.01;
/// The pulse holds to about -45 dB, so weaker paths than this share of the power are not sought.
constexpr double weakest_path = 1e-4;
/// Weighting white noise by a pilot's power raises its mean by less than this, over two short
/// frames.
constexpr double most_excess_of_noise = 1.5;
/// A receiver meets few patterns of pilots, so this only bounds what odd headers can make it keep.
constexpr size_t most_cached_patterns = 32;
/// Paths nearer than this in delay have pulses so alike that only their Dopplers part them.
constexpr double same_delay_samples = 0.7;
/// A path under this share of the power does little harm at a wrong Doppler.
constexpr double weakest_crowding_path = 1e-3;
/// The model itself errs by about -50 dB, so the clock's drift is never known better than that.
constexpr double least_drift_noise = 1e-5;
/// What a sample off centre costs, as a share of leaked power: so little that it only breaks ties.
constexpr double off_centre_cost = 1e-5;
/// Each tap costs the detector time, so one under this share of the noise joins the noise.
constexpr double weakest_tap = 2e-3;
/// Past an SNR of 30 dB no more taps are kept, since they would lie under the pulse's own error.
constexpr double least_tap_noise = 1e-3;
/// A path's main tap has at least this weight, and is kept however weak the path.
constexpr double main_tap_weight = 0.5;
/// The reported SNR stays from -30 dB to 120 dB, so that its logarithm is finite.
constexpr double least_snr = 1e-3, least_reported_noise = 1e-12;

SearchArea area_of(const Frame& frame, const ChannelEstimator::Options& options)
{
    const double middle = frame.prefix() / 2 - frame.advance();
    return { middle - options.max_timing_error, middle + options.max_timing_error,
             -options.max_doppler, options.max_doppler };
}

} // namespace

struct ChannelEstimator::State
{
    State(const Frame& given_frame, const Options& given_options)
        : frame(given_frame),
          options(given_options),
          rx(options.rx),
          pulses{ options.pulse },
          area(area_of(frame, options)),
          search(frame, area)
    {
    }

    struct Pattern
    {
        Echo echo;
        double threshold;
    };

    Pattern& pattern_of(const std::vector<int>& slots)
    {
        std::vector<uint64_t> starts;
        for (const int slot : slots)
            starts.push_back(uint64_t(slot - slots[0]) * frame.samples());
        if (!patterns.count(starts)) {
            if (patterns.size() == most_cached_patterns)
                patterns.clear();
            Echo echo(frame, options.tx, rx, starts);
            const double threshold = detection_threshold(echo, area, false_alarm);
            patterns.emplace(starts, Pattern{ std::move(echo), threshold });
        }
        return patterns.at(starts);
    }

    double power(size_t path) const
    {
        return model.gains.middleRows(path * options.tx, options.tx).squaredNorm();
    }
    /// For each sample, where the received ones have unit power.
    double noise() const { return model.cost / std::max(fit->freedom(model), 1.0); }

    /// Whether a residual that is unlike white noise would give the cell that energy by chance, and
    /// so pass for path after path. What leaks in from other frames is uneven over the antennas,
    /// and clipping errs where the pilots peak, which White's variance estimate allows for.
    bool is_distortion(const PathModel& with, Cell cell, double energy) const
    {
        Echo& echo = pattern->echo;
        const Eigen::VectorXd errors = with.residual.rowwise().squaredNorm();
        const Eigen::MatrixXd sent = echo.delayed(pulses[0], cell.delay).cwiseAbs2();
        double excess = 1;
        for (Eigen::Index t = 0; t < sent.cols(); ++t)
            excess = std::max(excess, sent.col(t).dot(errors) / (sent.col(t).mean() * with.cost));
        const int antennas = independent_antennas(with.residual);
        if (antennas == rx && excess < most_excess_of_noise)
            return false;
        const double variance = excess * with.cost / (echo.samples() * antennas);
        return energy < variance * detection_threshold(echo, area, false_alarm, antennas);
    }

    Frame frame;
    Options options;
    int rx;
    std::vector<Pulse> pulses;
    SearchArea area;
    CoarseFineSearch search;
    InterferenceSubspace
        nothing; ///< what leaks in from other frames counts as noise, as it does for the data
    std::map<std::vector<uint64_t>, Pattern> patterns;
    Pattern* pattern = nullptr;
    std::optional<PathFit> fit;
    std::vector<Cell> cells, marked;
    PathModel model;
};

ChannelEstimator::ChannelEstimator(const Frame& frame, const Options& options)
    : d(std::make_unique<State>(frame, options))
{
}

ChannelEstimator::~ChannelEstimator() = default;

double ChannelEstimator::middle_delay() const
{
    return (d->area.first_delay + d->area.last_delay) / 2;
}

void ChannelEstimator::forget() { d->cells.clear(); }

void ChannelEstimator::mark() { d->marked = d->cells; }

void ChannelEstimator::rewind() { d->cells = d->marked; }

bool ChannelEstimator::follow(const Pilots& pilots)
{
    d->pattern = &d->pattern_of(pilots.slots);
    if (!d->pattern->echo.load(pilots.sent.data(), pilots.received.data()))
        return false;
    const PathFit& fit = d->fit.emplace(d->pattern->echo, d->nothing, d->area);
    d->model = fit.improved(fit.evaluate(d->cells, d->pulses[0]), PathFit::Effort::rough);
    d->cells = d->model.cells;
    return true;
}

bool ChannelEstimator::complete()
{
    const Echo& echo = d->pattern->echo;
    const double threshold = d->pattern->threshold;
    const double least_noise = weakest_path * echo.samples() * d->rx / threshold;
    const ModelOrderSelector selector(*d->fit, d->pulses,
                                      { least_noise, threshold, 0, limits::max_estimated_paths });
    d->search.load(echo, d->pulses[0]);
    d->model = selector.revise(std::move(d->model), [&](const PathModel& model) {
        const auto [cell, energy] = d->search.best(model.residual);
        return std::pair{ cell, d->is_distortion(model, cell, energy) ? 0 : energy };
    });
    // Through a fade the old paths remain the best guess.
    if (!d->model.cells.empty())
        d->cells = d->model.cells;
    return !d->model.cells.empty();
}

bool ChannelEstimator::is_crowded() const
{
    const std::vector<Cell>& cells = d->model.cells;
    for (size_t a = 0; a < cells.size(); ++a)
        for (size_t b = 0; b < a; ++b)
            if (std::fabs(cells[a].delay - cells[b].delay) < same_delay_samples &&
                std::fabs(cells[a].doppler - cells[b].doppler) * d->frame.symbols() < 1 &&
                std::min(d->power(a), d->power(b)) > weakest_crowding_path)
                return true;
    return false;
}

ChannelEstimator::Drift ChannelEstimator::drift() const
{
    Echo& echo = d->pattern->echo;
    Matrix slope = Matrix::Zero(echo.samples(), d->rx);
    for (size_t p = 0; p < d->model.cells.size(); ++p) {
        const Cell cell = d->model.cells[p];
        slope += product(echo.ramp(cell.doppler).asDiagonal() *
                             echo.delayed(d->pulses[0], cell.delay, true),
                         d->model.gains.middleRows(p * echo.tx(), echo.tx()));
    }
    slope = echo.times().asDiagonal() * slope;
    const double energy = slope.squaredNorm() + 1e-9;
    return { inner(slope, d->model.residual).trace().real() / energy,
             std::max(d->noise(), least_drift_noise) / (2 * energy),
             echo.middle() + echo.frame().prefix() };
}

double ChannelEstimator::best_delay() const
{
    // A raised cosine that is sampled off its peak by t keeps the share 1 - a (1 - cos 2 pi t).
    Complex sum = 0;
    for (size_t p = 0; p < d->cells.size(); ++p)
        sum += std::polar(d->power(p), 2 * pi * d->cells[p].delay);
    const double fraction = std::arg(sum) / (2 * pi);

    std::map<int, double> profile;
    double first = d->area.last_delay, last = d->area.first_delay;
    for (size_t p = 0; p < d->cells.size(); ++p) {
        const Taps taps = d->pulses[0].taps(d->cells[p].delay - fraction);
        for (size_t i = 0; i < taps.weights.size(); ++i)
            profile[taps.first + i] += d->power(p) * taps.weights[i] * taps.weights[i];
        first = std::min(first, d->cells[p].delay);
        last = std::max(last, d->cells[p].delay);
    }
    // A tap leaks in proportion to its distance from the prefix. Between equals, the paths are
    // centred, which leaves room for those that have not been seen.
    const Frame& frame = d->frame;
    const double centred = (first + last) / 2 - fraction - middle_delay();
    double least = INFINITY, best = 0;
    const int reach = d->options.max_timing_error;
    for (int whole = -reach; whole <= reach; ++whole) {
        double leak = off_centre_cost * std::fabs(whole - centred);
        for (const auto& [tap, power] : profile) {
            const int place = tap - whole + frame.advance();
            leak += power * std::max({ -place, place - frame.prefix(), 0 });
        }
        if (leak < least) {
            least = leak;
            best = whole + fraction;
        }
    }
    return best;
}

double ChannelEstimator::strongest_delay() const
{
    std::pair<double, double> strongest{ 0, middle_delay() };
    for (size_t p = 0; p < d->model.cells.size(); ++p)
        strongest = std::max(strongest, { d->power(p), d->cells[p].delay });
    return strongest.second;
}

double ChannelEstimator::mean_doppler() const
{
    double sum = 1e-300, moment = 0;
    for (size_t p = 0; p < d->cells.size(); ++p) {
        sum += d->power(p);
        moment += d->power(p) * d->cells[p].doppler;
    }
    return moment / sum;
}

void ChannelEstimator::shift(double delay, double doppler)
{
    for (Cell& cell : d->cells)
        cell = { cell.delay - delay, cell.doppler - doppler };
}

ChannelState ChannelEstimator::paths(uint64_t reference_sample) const
{
    const Echo& echo = d->pattern->echo;
    const double rate = d->options.sample_rate_hz, level = echo.received_power();
    ChannelState state{ {}, rate, reference_sample, {} };
    for (size_t p = 0; p < d->model.cells.size(); ++p) {
        const Cell cell = d->model.cells[p];
        const Complex scale = std::polar(std::sqrt(level / echo.sent_power()),
                                         -2 * pi * cell.doppler * echo.middle());
        Path path{ cell.delay, cell.doppler * rate, d->rx, echo.tx(), {} };
        for (int r = 0; r < d->rx; ++r)
            for (int t = 0; t < echo.tx(); ++t)
                path.gain.push_back(d->model.gains(p * echo.tx() + t, r) * scale);
        state.paths.push_back(std::move(path));
    }
    for (int r = 0; r < d->rx; ++r)
        state.noise_power.push_back(level * d->rx * d->model.residual.col(r).squaredNorm() /
                                    std::max(d->fit->freedom(d->model), 1.0));
    return state;
}

ChannelState ChannelEstimator::taps(uint64_t reference_sample) const
{
    ChannelState state = paths(reference_sample);
    const Echo& echo = d->pattern->echo;
    const std::vector<Path> fitted = std::exchange(state.paths, {});
    const double least = weakest_tap * d->rx * std::clamp(d->noise(), least_tap_noise, 1.0);
    double dropped = weakest_path * d->rx;
    for (size_t p = 0; p < fitted.size(); ++p) {
        const Taps taps = d->pulses[0].taps(fitted[p].delay_samples);
        for (size_t i = 0; i < taps.weights.size(); ++i) {
            const double power = d->power(p) * taps.weights[i] * taps.weights[i];
            if (power < least && taps.weights[i] < main_tap_weight) {
                dropped += power;
                continue;
            }
            Path& tap = state.paths.emplace_back(fitted[p]);
            tap.delay_samples = taps.first + static_cast<int>(i);
            for (Complex& gain : tap.gain)
                gain *= taps.weights[i];
        }
    }
    // The fit's own error is about the noise that its parameters took up.
    const double taken = d->fit->freedom({}) / std::max(d->fit->freedom(d->model), 1.0);
    for (double& noise : state.noise_power)
        noise = noise * taken + dropped * echo.received_power() / d->rx;
    return state;
}

double ChannelEstimator::snr() const
{
    return std::max(1 / std::max(d->noise(), least_reported_noise) - 1, least_snr);
}

} // namespace gr::mpdd::dsp
