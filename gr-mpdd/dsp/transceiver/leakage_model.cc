#include "leakage_model.h"

#include "../burst/resampler.h"
#include "../core/checks.h"
#include <algorithm>

namespace gr::mpdd::dsp {
namespace {

constexpr int paths_a_sample = 8, most_paths = 12;
/// A pulse's values reach as far as the two filters do together.
constexpr int values_reach = 2 * BurstFormat::pulse_reach;
/// The two halves of a response have nearly the same noise, so this is a likelihood ratio of e^20.
constexpr double significant_path = 40;
/// The nominal pulse is exact to this share of its energy.
constexpr double model_error = 1e-9;
/// The rounds of a fit end once the leakage changes by less than this share of its energy.
constexpr double settled = 1e-5;
constexpr int most_rounds = 5;

/// The sending and the matched filter in series, as they are at the radio's rate, and then
/// interpolated by a sinc in a Kaiser window.
Pulse nominal_pulse(const BurstFormat& format)
{
    constexpr int reach = 2 * BurstFormat::pulse_reach + 1, half = 16;
    constexpr int fine = LeakageModel::pulse_oversampling;
    constexpr double beta = 12;
    const int factor = format.oversampling(), middle = reach * factor;
    const Sample one = 1;
    std::vector<Sample> run(2 * middle + 1);
    SampleBuffer impulse, shaped;
    impulse.append(&one, 1);
    Resampler::interpolator(format).read(impulse, { 0, 0, 1.0 / factor, 0 }, -middle, run.size(),
                                         run.data());
    shaped.append(run.data(), run.size());
    Resampler::decimator(format, BurstFormat::pulse_reach)
        .read(shaped, { 0, 0, 1, 0 }, 0, run.size(), run.data());

    std::vector<Complex> values(2 * reach * fine + 1);
    for (size_t i = 0; i < values.size(); ++i) {
        for (size_t n = 0; n < run.size(); ++n) {
            const double time = static_cast<double>(i) * factor / fine - n;
            if (std::fabs(time) >= half)
                continue;
            const double window =
                std::cyl_bessel_i(0, beta * std::sqrt(1 - time * time / (half * half))) /
                std::cyl_bessel_i(0, beta);
            values[i] +=
                run[n].real() * window * (time == 0 ? 1 : std::sin(pi * time) / (pi * time));
        }
    }
    return Pulse(std::move(values), fine);
}

/// At the whole lags from -reach to reach.
Vector sampled(const Pulse& pulse, double delay, int reach)
{
    std::vector<Complex> taps(2 * reach + 1);
    pulse.add(delay, 1, -reach, taps);
    return Eigen::Map<Vector>(taps.data(), taps.size());
}

Vector finely_sampled(const Pulse& pulse, double delay)
{
    constexpr int fine = LeakageModel::pulse_oversampling;
    Matrix phases(fine, 2 * values_reach + 1);
    for (int phase = 0; phase < fine; ++phase)
        phases.row(phase) = sampled(pulse, delay - static_cast<double>(phase) / fine, values_reach);
    return phases.reshaped().head(2 * values_reach * fine + 1);
}

PulseValues::Values listed(const Vector& values) { return { values.begin(), values.end() }; }

Matrix without(const Matrix& basis, const Matrix& columns)
{
    return columns - product(basis, inner(basis, columns));
}

} // namespace

LeakageModel::LeakageModel(const BurstFormat& format, double spread)
    : d_factor(format.oversampling()),
      // Later echoes are like noise to the fit, and their tails do not reach the leakage.
      d_reach(std::clamp(format.frame().prefix() + BurstFormat::pulse_reach, 26, 48)),
      d_spread(spread),
      d_nominal(nominal_pulse(format)),
      d_paths(2 * (2 * d_reach + 1), 2 * d_reach * paths_a_sample + 1)
{
    require(spread >= 0.25 && spread <= 8, "leakage_spread_samples", spread, "from 0.25 to 8");
    for (Eigen::Index column = 0; column < d_paths.cols(); ++column)
        d_paths.col(column) = path(d_nominal, delay_of(column));
}

double LeakageModel::delay_of(Eigen::Index column) const
{
    return static_cast<double>(column) / paths_a_sample - d_reach;
}

Vector LeakageModel::path(const Pulse& pulse, double delay) const
{
    Vector response(d_paths.rows());
    response << sampled(pulse, delay, d_reach),
        sampled(pulse, delay - static_cast<double>(half_step()) / d_factor, d_reach);
    return response;
}

Matrix LeakageModel::paths(const Pulse& pulse, const std::vector<double>& delays) const
{
    Matrix columns(d_paths.rows(), delays.size());
    for (size_t p = 0; p < delays.size(); ++p)
        columns.col(p) = path(pulse, delays[p]);
    return columns;
}

/// They lie closely enough to make any delay between them.
std::vector<double> LeakageModel::own_delays(double peak) const
{
    const int steps = static_cast<int>(std::ceil(4 * d_spread)) + 2;
    std::vector<double> delays;
    for (int step = 0; step <= steps; ++step)
        delays.push_back(peak + d_spread * (2.0 * step / steps - 1));
    return delays;
}

double LeakageModel::peak(const Vector& response) const
{
    const Eigen::Index first = (d_reach - 1) * paths_a_sample, count = 2 * paths_a_sample + 1;
    const Matrix near = d_paths.middleCols(first, count);
    const Eigen::VectorXd heights =
        inner(near, response).cwiseAbs().cwiseQuotient(near.colwise().norm().transpose());
    Eigen::Index best = 0;
    heights.segment(1, count - 2).maxCoeff(&best);
    const double before = heights[best], at = heights[best + 1], after = heights[best + 2];
    const double vertex = (after - before) / (2 * std::max(2 * at - before - after, 1e-200));
    return delay_of(first + best + 1) + std::clamp(vertex, -1.0, 1.0) / paths_a_sample;
}

/// `own` is an orthonormal basis of the leakage.
std::vector<double> LeakageModel::find_paths(
    const Vector& response, const Matrix& own, double peak, double noise, const Pulse& pulse) const
{
    constexpr double slope_step = 1e-3, longest_step = 0.25;
    const double least = significant_path * noise + model_error * response.squaredNorm();
    const double nearest = d_spread + 1;
    const Matrix beside = without(own, response), candidates = without(own, d_paths);
    const Eigen::VectorXd energies = candidates.colwise().squaredNorm();
    std::vector<double> delays;
    Matrix rest = beside;
    while (delays.size() < most_paths) {
        const Matrix seen = inner(candidates, rest);
        std::pair<double, double> best{ least, NAN };
        for (Eigen::Index column = 0; column < candidates.cols(); ++column)
            if (const double energy = std::norm(seen(column)) / (energies[column] + 1e-3);
                energy > best.first && std::fabs(delay_of(column) - peak) >= nearest)
                best = { energy, delay_of(column) };
        if (std::isnan(best.second))
            break;
        delays.push_back(best.second);
        const Eigen::Index count = delays.size();
        Matrix columns(rest.rows(), 2 * count);
        for (int round = 0; round < 3; ++round) {
            for (Eigen::Index p = 0; p < count; ++p) {
                columns.col(p) = path(pulse, delays[p]);
                columns.col(count + p) =
                    (path(pulse, delays[p] + slope_step) - columns.col(p)) / slope_step;
            }
            const Matrix gains = least_squares(without(own, columns), beside);
            for (Eigen::Index p = 0; p < count; ++p) {
                const double step = (gains(count + p) * std::conj(gains(p))).real() /
                                    (std::norm(gains(p)) + 1e-200);
                const double moved =
                    delays[p] - peak + std::clamp(step, -longest_step, longest_step);
                delays[p] = peak + std::copysign(std::max(std::fabs(moved), nearest), moved);
            }
        }
        const Matrix found = without(own, paths(pulse, delays));
        rest = beside - product(found, least_squares(found, beside));
    }
    return delays;
}

LeakageModel::Fit
LeakageModel::fit(const Vector& response, double peak, double noise, const Pulse& pulse) const
{
    const std::vector<double> own = own_delays(peak);
    const Matrix columns = paths(d_nominal, own);
    const Matrix basis = orthonormal_basis(columns, 1e-12, columns.cols());
    const std::vector<double> delays = find_paths(response, basis, peak, noise, pulse);

    Fit fit{ {}, Vector::Zero(2 * values_reach * pulse_oversampling + 1), 0, 0 };
    Vector rest = response, early = Vector::Zero(response.size()), far = early;
    if (!delays.empty()) {
        const Matrix others = paths(pulse, delays);
        const Matrix gains = least_squares(without(basis, others), response);
        rest -= product(others, gains);
        for (size_t p = 0; p < delays.size(); ++p) {
            if (delays[p] < peak) {
                early += gains(p) * others.col(p);
                fit.values += gains(p) * finely_sampled(pulse, delays[p] - peak);
            }
            if (delays[p] < peak - d_spread - 2)
                far += gains(p) * others.col(p);
        }
    }
    const Matrix gains = least_squares(columns, rest);
    for (size_t p = 0; p < own.size(); ++p)
        fit.values += gains(p) * finely_sampled(d_nominal, own[p] - peak);
    const Vector leakage = product(columns, gains) + early;
    fit.taps = leakage.head(2 * d_reach + 1);
    fit.early_share = without(basis, early).squaredNorm() / (leakage.squaredNorm() + 1e-200);
    fit.far_share = without(basis, far).squaredNorm() / (leakage.squaredNorm() + 1e-200);
    return fit;
}

LeakageModel::Fit LeakageModel::fit(const Vector& response, double peak, double noise) const
{
    // The first shape has all that lies near the peak. Each round takes more of the paths out.
    Fit found = fit(response, peak, INFINITY, d_nominal);
    for (int round = 0; round < most_rounds; ++round) {
        const Vector before = found.values, shape = normalised(before);
        // What has no clear peak is no leakage, and has no shape to give.
        if (!(shape.squaredNorm() < 10 * pulse_oversampling))
            break;
        found = fit(response, peak, noise, pulse_of(shape));
        if ((found.values - before).squaredNorm() < settled * before.squaredNorm())
            break;
    }
    return found;
}

Pulse LeakageModel::pulse_of(const Vector& values)
{
    return Pulse(listed(values), pulse_oversampling);
}

PulseValues LeakageModel::for_radar(const Pulse& pulse, double peak) const
{
    PulseValues result = listed(finely_sampled(pulse, peak));
    for (const double delay : own_delays(peak))
        result.leakage.push_back(listed(finely_sampled(d_nominal, delay)));
    return result;
}

} // namespace gr::mpdd::dsp
