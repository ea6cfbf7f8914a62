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

} // namespace

PathFit::PathFit(Echo& echo, const InterferenceSubspace& interference, const SearchArea& area)
    : d_echo(echo), d_interference(interference), d_area(area), d_data(echo.received())
{
    interference.remove_from(d_data);
    // The models hold to -60 dB, and single precision to -110 dB of what came before any removal.
    d_floor = std::max(1e-6 * d_data.squaredNorm() / d_data.size(), 1e-11);
}

double PathFit::freedom(const PathModel& model) const
{
    const double used = static_cast<double>(model.cells.size()) * (d_echo.rx() * d_echo.tx() + 1);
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
    Matrix columns(d_echo.samples(), 3 * width);
    const Vector turning = d_echo.times().cast<Complex>() * Complex(0, 2 * pi / d_echo.span());
    for (Eigen::Index p = 0; p < paths; ++p) {
        const Cell cell = model.cells[p];
        const Vector ramp = d_echo.ramp(cell.doppler);
        columns.middleCols(p * tx, tx) = ramp.asDiagonal() * d_echo.delayed(pulse, cell.delay);
        columns.middleCols(width + p * tx, tx) =
            ramp.asDiagonal() * d_echo.delayed(pulse, cell.delay, true);
        columns.middleCols(2 * width + p * tx, tx) =
            turning.asDiagonal() * columns.middleCols(p * tx, tx);
    }
    d_interference.remove_from(columns);
    const auto echoes = columns.leftCols(width), slopes = columns.rightCols(2 * width);

    const Matrix products = gram(columns);
    const Matrix spread = inverse(products.topLeftCorner(width, width), 1e-10 * d_echo.samples());
    model.gains = product(spread, inner(echoes, d_data));
    model.residual -= product(echoes, model.gains);
    model.cost = model.residual.squaredNorm();

    // Only the part of a slope that no gain can make up for informs.
    const Matrix cross = products.topRightCorner(width, 2 * width);
    const Matrix left =
        products.bottomRightCorner(2 * width, 2 * width) - inner(cross, product(spread, cross));
    const Matrix gains = model.gains.replicate(2, 1);
    const Eigen::MatrixXd by_stream = left.cwiseProduct(gram(gains.transpose().eval())).real();
    const Eigen::VectorXd pull =
        gains.conjugate().cwiseProduct(inner(slopes, model.residual)).real().rowwise().sum();
    model.information.resize(2 * paths, 2 * paths);
    model.slope.resize(2 * paths);
    for (Eigen::Index a = 0; a < 2 * paths; ++a) {
        model.slope[a] = pull.segment(a * tx, tx).sum();
        for (Eigen::Index b = 0; b < 2 * paths; ++b)
            model.information(a, b) = by_stream.block(a * tx, b * tx, tx, tx).sum();
    }
    model.unique.resize(paths);
    for (Eigen::Index p = 0; p < paths; ++p) {
        const Matrix own = model.gains.middleRows(p * tx, tx);
        const Matrix weight = inverse(spread.block(p * tx, p * tx, tx, tx), 0);
        model.unique[p] = inner(own, product(weight, own)).trace().real();
    }
    return model;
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
    for (size_t p = 0; p < paths; ++p)
        result.push_back({ spread[p], spread[paths + p] / d_echo.span() });
    return result;
}

} // namespace gr::mpdd::dsp
