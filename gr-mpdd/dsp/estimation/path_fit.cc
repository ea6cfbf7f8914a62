#include "path_fit.h"

#include <algorithm>

namespace gr::mpdd::dsp {
namespace {

/// The inverse of a matrix whose diagonal has grown by the share `damping`.
Eigen::MatrixXd damped_inverse(const Eigen::MatrixXd& matrix, double damping)
{
    const Eigen::VectorXd scale = matrix.diagonal().cwiseMax(1e-200).cwiseSqrt().cwiseInverse();
    const Matrix balanced = (scale.asDiagonal() * matrix * scale.asDiagonal()).cast<Complex>();
    return scale.asDiagonal() * inverse(balanced, damping).real() * scale.asDiagonal();
}

constexpr double first_damping = 1e-6;

Eigen::VectorXd step_from(const PathModel& model, double damping)
{
    return damped_inverse(model.information, damping).lazyProduct(model.slope);
}

/// With directions, the model's own columns are mixtures of those of the sent streams, and stand
/// for all received streams at once. So their inner products follow from the small matrices alone.
class Mixtures
{
public:
    /// In the order of a fit without directions: each path's echo, and then each kind of slope.
    Mixtures(const Steering& steering, const std::vector<Cell>& cells, const Echo& echo)
        : d_tx(echo.tx()), d_rx(echo.rx()), d_gains(steering.gains(d_rx, d_tx))
    {
        const Eigen::Index paths = cells.size(), width = paths * d_tx;
        d_terms.resize((3 + steering.axes()) * paths * d_gains);
        for (Eigen::Index p = 0; p < paths; ++p) {
            const Steering::Response response = steering.at(cells[p], d_rx, d_tx);
            const auto add = [&](int kind, int of_kind, const Matrix& mixes) {
                for (Eigen::Index g = 0; g < mixes.cols(); ++g)
                    d_terms[(kind * paths + p) * d_gains + g].push_back(
                        { of_kind * width + p * d_tx, mixes.col(g).reshaped(d_tx, d_rx) });
            };
            int kind = 0;
            for (; kind < 3; ++kind)
                add(kind, kind, response.value);
            add(2, 0, response.by_doppler / echo.span());
            for (const int axis : { 0, 1 })
                if (steering.has(axis))
                    add(kind++, 0, response.by_axis[axis] * steering.beamwidth(axis));
        }
    }

    int gains() const { return d_gains; }

    /// From the streams' columns times a signal to the mixtures times it, for `count` from `first`.
    Matrix with_signal(const Matrix& inners, Eigen::Index first, Eigen::Index count) const
    {
        Matrix result = Matrix::Zero(count, 1);
        for (Eigen::Index m = 0; m < count; ++m)
            for (const Term& term : d_terms[first + m])
                result(m) +=
                    term.mix.conjugate().cwiseProduct(inners.middleRows(term.column, d_tx)).sum();
        return result;
    }

    Matrix with_each_other(const Matrix& products) const
    {
        const Eigen::Index count = d_terms.size();
        Matrix result(count, count), inners(products.rows(), d_rx);
        for (Eigen::Index m = 0; m < count; ++m) {
            inners.setZero();
            for (const Term& term : d_terms[m])
                inners += products.middleCols(term.column, d_tx).lazyProduct(term.mix);
            result.col(m).tail(count - m) = with_signal(inners, m, count - m);
        }
        return result.selfadjointView<Eigen::Lower>();
    }

    /// A row for each path and sent stream, and a column for each received stream.
    Matrix stream_gains(const Matrix& gains) const
    {
        Matrix result = Matrix::Zero(gains.rows() / d_gains * d_tx, d_rx);
        for (Eigen::Index m = 0; m < gains.rows(); ++m)
            result.middleRows(d_terms[m][0].column, d_tx) += gains(m) * d_terms[m][0].mix;
        return result;
    }

private:
    struct Term
    {
        Eigen::Index column;
        Matrix mix; ///< tx by rx
    };
    int d_tx, d_rx, d_gains;
    std::vector<std::vector<Term>> d_terms;
};

} // namespace

PathFit::PathFit(Echo& echo,
                 const InterferenceSubspace& interference,
                 const SearchArea& area,
                 const Steering* steering)
    : d_echo(echo),
      d_interference(interference),
      d_area(area),
      d_steering(steering),
      d_data(echo.received())
{
    interference.remove_from(d_data);
    // The models hold to -60 dB, and single precision to -110 dB of what came before any removal.
    d_floor = std::max(1e-6 * d_data.squaredNorm() / d_data.size(), 1e-11);
}

double PathFit::freedom(const PathModel& model) const
{
    const double each = d_steering
                            ? d_steering->gains(d_echo.rx(), d_echo.tx()) + d_steering->axes() / 2.0
                            : d_echo.rx() * d_echo.tx();
    const double used = model.cells.size() * (each + 1);
    return d_interference.freedom(d_echo) * d_echo.rx() - used;
}

bool PathFit::has_near(const std::vector<Cell>& others, Cell place, double cells) const
{
    return std::any_of(others.begin(), others.end(), [&](Cell other) {
        return std::fabs(other.delay - place.delay) < cells &&
               std::fabs(other.doppler - place.doppler) * d_echo.span() < cells;
    });
}

PathModel PathFit::evaluate(std::vector<Cell> cells, const Pulse& pulse) const
{
    const Eigen::Index paths = cells.size(), tx = d_echo.tx(), width = paths * tx;
    PathModel model{ std::move(cells), &pulse, {}, d_data, d_data.squaredNorm(), {}, {}, {} };
    if (paths == 0)
        return model;

    // Each path's echo, then its slope by delay, then by Doppler.
    // Fresh memory for many paths would cost as much as their products.
    if (d_columns->cols() < 3 * width)
        d_columns->resize(d_echo.samples(), 3 * width + (paths > 16) * 12 * tx);
    auto columns = d_columns->leftCols(3 * width);
    const Vector turning = d_echo.times().cast<Complex>() * Complex(0, 2 * pi / d_echo.span());
    Matrix own(d_echo.samples(), 3 * tx);
    for (Eigen::Index p = 0; p < paths; ++p) {
        const Cell cell = model.cells[p];
        const Vector ramp = d_echo.ramp(cell.doppler);
        own.leftCols(tx) = ramp.asDiagonal() * d_echo.delayed(pulse, cell.delay);
        own.middleCols(tx, tx) = ramp.asDiagonal() * d_echo.delayed(pulse, cell.delay, true);
        own.rightCols(tx) = turning.asDiagonal() * own.leftCols(tx);
        d_interference.remove_from(own);
        for (int kind = 0; kind < 3; ++kind)
            columns.middleCols(kind * width + p * tx, tx) = own.middleCols(kind * tx, tx);
    }
    const auto echoes = columns.leftCols(width);

    std::optional<Mixtures> mixtures;
    if (d_steering)
        mixtures.emplace(*d_steering, model.cells, d_echo);
    const Eigen::Index each = mixtures ? mixtures->gains() : tx, linear = paths * each;
    const Eigen::Index kinds = 2 + (d_steering ? d_steering->axes() : 0), sloped = kinds * linear;

    const Matrix products = mixtures ? mixtures->with_each_other(gram(columns)) : gram(columns);
    const Matrix spread = inverse(products.topLeftCorner(linear, linear), 1e-10 * d_echo.samples());
    const Matrix seen = inner(echoes, d_data);
    const Matrix own_gains =
        product(spread, mixtures ? mixtures->with_signal(seen, 0, linear) : seen);
    model.gains = mixtures ? mixtures->stream_gains(own_gains) : own_gains;
    model.residual -= product(echoes, model.gains);
    model.cost = model.residual.squaredNorm();

    // Only the part of a slope that no gain can make up for informs.
    const Matrix cross = products.topRightCorner(linear, sloped);
    const Matrix left =
        products.bottomRightCorner(sloped, sloped) - inner(cross, product(spread, cross));
    const Matrix gains = own_gains.replicate(kinds, 1);
    const Eigen::MatrixXd by_stream = left.cwiseProduct(gram(gains.transpose().eval())).real();
    const Matrix unexplained =
        mixtures ? mixtures->with_signal(inner(columns, model.residual), linear, sloped)
                 : inner(columns.rightCols(sloped), model.residual);
    const Eigen::VectorXd pull = gains.conjugate().cwiseProduct(unexplained).real().rowwise().sum();
    model.information.resize(kinds * paths, kinds * paths);
    model.slope.resize(kinds * paths);
    for (Eigen::Index a = 0; a < kinds * paths; ++a) {
        model.slope[a] = pull.segment(a * each, each).sum();
        for (Eigen::Index b = 0; b < kinds * paths; ++b)
            model.information(a, b) = by_stream.block(a * each, b * each, each, each).sum();
    }
    model.unique.resize(paths);
    for (Eigen::Index p = 0; p < paths; ++p) {
        const Matrix gain = own_gains.middleRows(p * each, each);
        const Matrix weight = inverse(spread.block(p * each, p * each, each, each), 0);
        model.unique[p] = inner(gain, product(weight, gain)).trace().real();
    }
    return model;
}

Matrix PathFit::echo_of(Cell cell, const Pulse& pulse) const
{
    Matrix columns = d_echo.ramp(cell.doppler).asDiagonal() * d_echo.delayed(pulse, cell.delay);
    d_interference.remove_from(columns);
    return columns;
}

Matrix PathFit::matched(const PathModel& model, Cell cell) const
{
    const Matrix columns = echo_of(cell, *model.pulse);
    const Vector scale = (columns.colwise().norm().array() + 1e-9).inverse().cast<Complex>();
    return scale.asDiagonal() * inner(columns, model.residual);
}

double PathFit::cost_with_pulse(const PathModel& model, size_t path, const Pulse& pulse) const
{
    PathFit local = *this;
    local.d_data =
        model.residual + product(echo_of(model.cells[path], *model.pulse),
                                 model.gains.middleRows(path * d_echo.tx(), d_echo.tx()));
    return local.improved(local.evaluate({ model.cells[path] }, pulse), Effort::rough).cost;
}

PathModel PathFit::with_local_fit(const PathModel& model, Cell cell) const
{
    const Eigen::Index tx = d_echo.tx();
    PathFit local = *this;
    local.d_data = model.residual;
    std::vector<Cell> near{ cell }, far;
    Matrix gains(model.gains.rows() + tx, model.gains.cols());
    for (size_t p = 0; p < model.cells.size(); ++p) {
        const auto own = model.gains.middleRows(p * tx, tx);
        if (has_near({ cell }, model.cells[p], 2)) {
            near.push_back(model.cells[p]);
            local.d_data += product(echo_of(model.cells[p], *model.pulse), own);
        } else {
            gains.middleRows(far.size() * tx, tx) = own;
            far.push_back(model.cells[p]);
        }
    }
    PathModel part = local.improved(local.evaluate(std::move(near), *model.pulse), Effort::rough);
    gains.bottomRows(part.gains.rows()) = part.gains;
    far.insert(far.end(), part.cells.begin(), part.cells.end());
    return { std::move(far),
             model.pulse,
             std::move(gains),
             std::move(part.residual),
             part.cost,
             {},
             {},
             {} };
}

std::vector<Cell> PathFit::moved(std::vector<Cell> cells, const Eigen::VectorXd& step) const
{
    // A step of more than half a cell could jump to a sidelobe.
    const Eigen::VectorXd bounded = step.cwiseMax(-0.5).cwiseMin(0.5);
    for (size_t p = 0; p < cells.size(); ++p) {
        const double doppler = cells[p].doppler + bounded[cells.size() + p] / d_echo.span();
        cells[p].delay =
            std::clamp(cells[p].delay + bounded[p], d_area.first_delay, d_area.last_delay);
        cells[p].doppler = std::clamp(doppler, d_area.first_doppler, d_area.last_doppler);
        if (!d_steering)
            continue;
        const size_t first = 2 * cells.size() + p,
                     second = first + d_steering->has(0) * cells.size();
        if (d_steering->has(0))
            cells[p].u += bounded[first] * d_steering->beamwidth(0);
        if (d_steering->has(1))
            cells[p].v += bounded[second] * d_steering->beamwidth(1);
        const double length = std::max(std::hypot(cells[p].u, cells[p].v), 1.0);
        cells[p].u /= length;
        cells[p].v /= length;
    }
    return cells;
}

double PathFit::promise(const PathModel& model)
{
    return model.cells.empty() ? 0 : step_from(model, first_damping).dot(model.slope);
}

PathModel PathFit::improved(PathModel model, Effort effort) const
{
    // A thousandth of the noise's energy is a step of a twentieth of a standard deviation.
    const int rounds = effort == Effort::full ? 40 : 8;
    const double share = effort == Effort::full ? 1e-3 : 0.1;
    double damping = first_damping;
    for (int round = 0; round < rounds && damping < 1e3 && !model.cells.empty(); ++round) {
        const double enough = share * std::max(model.cost / model.residual.size(), 1e-3 * d_floor);
        const Eigen::VectorXd step = step_from(model, damping);
        if (!(step.dot(model.slope) > enough))
            break;
        PathModel next = evaluate(moved(model.cells, step), *model.pulse);
        const double gained = model.cost - next.cost;
        damping = gained > 0 ? damping / 10 : std::max(damping * 10, 1e-2);
        if (gained > 0)
            model = std::move(next);
        if (std::fabs(gained) < enough)
            break;
    }
    return model;
}

std::vector<Cell> PathFit::deviations(const PathModel& model, double noise) const
{
    const size_t paths = model.cells.size();
    std::vector<Cell> result;
    if (paths == 0)
        return result;
    const Eigen::VectorXd spread =
        (damped_inverse(model.information, 1e-12).diagonal() * noise / 2).cwiseSqrt();
    for (size_t p = 0; p < paths; ++p) {
        Cell& each = result.emplace_back(Cell{ spread[p], spread[paths + p] / d_echo.span() });
        if (d_steering && d_steering->has(0))
            each.u = spread[2 * paths + p] * d_steering->beamwidth(0);
        if (d_steering && d_steering->has(1))
            each.v = spread[(2 + d_steering->has(0)) * paths + p] * d_steering->beamwidth(1);
    }
    return result;
}

} // namespace gr::mpdd::dsp
