#include "steering.h"

#include "../core/checks.h"
#include "../core/size_limits.h"
#include <algorithm>

namespace gr::mpdd::dsp {
namespace {

Matrix kronecker(const Matrix& a, const Matrix& b)
{
    Matrix result(a.rows() * b.rows(), a.cols() * b.cols());
    for (Eigen::Index i = 0; i < a.rows(); ++i)
        for (Eigen::Index j = 0; j < a.cols(); ++j)
            result.block(i * b.rows(), j * b.cols(), b.rows(), b.cols()) = a(i, j) * b;
    return result;
}

/// Degrees from -90 to 90, at most a third of a beamwidth apart.
std::vector<double> angles_for(double beamwidth, double widest_step_deg)
{
    if (beamwidth == 0)
        return { 0 };
    const int side = std::ceil(90 / std::min(widest_step_deg, beamwidth / 3 * 180 / pi));
    std::vector<double> angles;
    for (int i = -side; i <= side; ++i)
        angles.push_back(90.0 * i / side);
    return angles;
}

} // namespace

Steering::End::End(const AntennaArray& array, const std::string& name)
{
    const int elements = in_range("the length of " + name + "_positions_wl",
                                  array.positions_wl.size(), 1, limits::max_array_elements);
    in_range("the number of " + name + " streams", array.streams(), 1, limits::max_scan_streams);
    positions.resize(elements, 2);
    for (int e = 0; e < elements; ++e)
        for (const int axis : { 0, 1 }) {
            positions(e, axis) = array.positions_wl[e][axis];
            require(std::fabs(positions(e, axis)) <= 1e3, text(name, "_positions_wl[", e, "]"),
                    positions(e, axis), "within 1000 wavelengths of the array's reference");
        }
    weights.resize(array.weights.size(), elements);
    for (Eigen::Index s = 0; s < weights.rows(); ++s) {
        require(array.weights[s].size() == array.positions_wl.size(),
                text("the length of ", name, "_weights[", s, "]"), array.weights[s].size(),
                elements, ", one for each position");
        weights.row(s) = Eigen::Map<const Eigen::RowVectorXcd>(array.weights[s].data(), elements);
    }
    if (weights.size() > 0) {
        const double size = weights.norm();
        require(std::isnormal(size), name + "_weights", "unfit", "finite, and not all zero");
        weights /= size;
    }
}

Matrix Steering::End::at(double u, double v) const
{
    Matrix waves(positions.rows(), 3);
    for (Eigen::Index e = 0; e < positions.rows(); ++e) {
        waves(e, 0) = std::polar(1.0, 2 * pi * (positions(e, 0) * u + positions(e, 1) * v));
        for (const int axis : { 0, 1 })
            waves(e, 1 + axis) = waves(e, 0) * Complex(0, 2 * pi * positions(e, axis));
    }
    return weights.size() > 0 ? product(weights, waves) : waves;
}

Steering::Steering(const std::optional<AntennaArray>& rx, const std::optional<AntennaArray>& tx)
{
    if (rx) {
        d_rx.emplace(*rx, "rx");
        d_dwells =
            Eigen::Map<const Eigen::VectorXd>(rx->dwell_starts.data(), rx->dwell_starts.size());
        require(rx->dwell_starts.empty() ||
                    (rx->dwell_starts.size() == rx->streams() && d_dwells.allFinite()),
                "dwell_starts", "unfit", "a number of samples for each received stream");
    }
    if (tx)
        d_tx.emplace(*tx, "tx");
    measure_axes();
    for (const int axis : { 0, 1 })
        if (has(axis))
            check_unambiguous(axis);
    lay_grid();
}

/// By the part of a slope that no gain could make up for, which is Fisher's information.
void Steering::measure_axes()
{
    Eigen::Matrix2d information = Eigen::Matrix2d::Zero();
    for (const auto& end : { &d_rx, &d_tx }) {
        if (!*end)
            continue;
        Eigen::Matrix2d own = Eigen::Matrix2d::Zero();
        double energy = 0;
        for (double u = -0.67; u < 0.7; u += 0.11)
            for (double v = -0.67; v < 0.7; v += 0.11) {
                const Matrix products = gram((*end)->at(u, v));
                const Matrix cross = products.topRightCorner(1, 2);
                own += (products.bottomRightCorner(2, 2) -
                        gram(cross) / (products(0, 0).real() + 1e-300))
                           .real();
                energy += products(0, 0).real();
            }
        information += own / energy;
    }
    constexpr double least = 1e-6;
    for (const int axis : { 0, 1 })
        if (information(axis, axis) > least) {
            d_extents[axis] = 2 * std::sqrt(information(axis, axis));
            // That of an evenly filled aperture with the same rms width.
            d_beamwidths[axis] = std::min(2 * pi / (std::sqrt(3.0) * d_extents[axis]), 1.0);
        }
    const double shared = std::pow(information(0, 1), 2) / (information(0, 0) * information(1, 1));
    if (axes() == 2 && shared > 1 - least)
        throw std::invalid_argument("the antennas lie on a slanted line, which cannot tell azimuth "
                                    "from elevation; give their positions along it as x alone");
}

void Steering::check_unambiguous(int axis) const
{
    const auto responses = [&](double cosine) {
        const auto of = [&](const std::optional<End>& end) -> Matrix {
            return end ? Matrix(end->at(cosine * (axis == 0), cosine * (axis == 1))
                                    .col(0)
                                    .normalized())
                       : Matrix::Ones(1, 1);
        };
        return kronecker(of(d_rx), of(d_tx));
    };
    // An array at half a wavelength has its own twin at the two ends, and is let pass. A scan's
    // beams are not alike for all directions, so its pattern tells nothing here.
    constexpr double reach = 0.95;
    const Matrix first = responses(-reach);
    bool has_fallen = false;
    for (double cosine = -reach; d_dwells.size() == 0 && cosine < reach - d_beamwidths[axis] / 4;
         cosine += d_beamwidths[axis] / 32) {
        const double alike = std::norm(inner(first, responses(cosine))(0, 0));
        has_fallen = has_fallen || alike < 0.5;
        if (has_fallen && alike > 0.98)
            throw std::invalid_argument(
                text("the antennas have grating lobes along ", axis ? "z" : "x",
                     ", so an angle would be ambiguous; some must be half a wavelength apart"));
    }
}

void Steering::lay_grid()
{
    d_azimuths_deg = angles_for(d_beamwidths[0], 2);
    const std::vector<double> heights_deg = angles_for(d_beamwidths[1], 10);
    size_t streams = 0;
    for (const auto& end : { &d_rx, &d_tx })
        streams += *end ? (*end)->at(0, 0).rows() : 0;
    require(d_azimuths_deg.size() * heights_deg.size() * streams <= limits::max_steering_entries,
            "directions x streams", d_azimuths_deg.size() * heights_deg.size() * streams,
            "at most ", limits::max_steering_entries, "; the antennas span too many wavelengths");
    for (const double azimuth : d_azimuths_deg)
        for (const double height : heights_deg)
            d_directions.push_back({ std::sin(azimuth * pi / 180) * std::cos(height * pi / 180),
                                     std::sin(height * pi / 180) });
    for (const auto& end : { &d_rx, &d_tx }) {
        if (!*end)
            continue;
        Matrix& table = (*end)->table;
        table.resize((*end)->at(0, 0).rows(), d_directions.size());
        for (size_t d = 0; d < d_directions.size(); ++d)
            table.col(d) = (*end)->at(d_directions[d][0], d_directions[d][1]).col(0);
        // Where the beams are all but deaf, any echo would need a huge target.
        const double least = 1e-2 * table.colwise().norm().maxCoeff();
        for (size_t d = 0; d < d_directions.size(); ++d)
            table.col(d) *= table.col(d).norm() > least ? 1 / table.col(d).norm() : 0;
    }
}

Vector Steering::dwell_turns(double doppler) const
{
    return d_dwells.unaryExpr(
        [&](double start) { return std::polar(1.0, 2 * pi * doppler * start); });
}

Steering::Response Steering::at(Cell cell, int rx, int tx) const
{
    const auto parts = [&](const std::optional<End>& end, int streams) {
        std::array<Matrix, 3> result{ Matrix::Identity(streams, streams),
                                      Matrix::Zero(streams, streams),
                                      Matrix::Zero(streams, streams) };
        const Matrix columns = end ? end->at(cell.u, cell.v) : Matrix();
        for (Eigen::Index i = 0; i < columns.cols(); ++i)
            result[i] = columns.col(i);
        return result;
    };
    std::array<Matrix, 3> heard = parts(d_rx, rx);
    const std::array<Matrix, 3> sent = parts(d_tx, tx);
    Response response;
    if (d_dwells.size() > 0) {
        for (Matrix& each : heard)
            each = dwell_turns(cell.doppler).asDiagonal() * each;
        const Vector rates = d_dwells.cast<Complex>() * Complex(0, 2 * pi);
        response.by_doppler = kronecker(rates.asDiagonal() * heard[0], sent[0]);
    }
    response.value = kronecker(heard[0], sent[0]);
    for (const int axis : { 0, 1 })
        response.by_axis[axis] =
            kronecker(heard[1 + axis], sent[0]) + kronecker(heard[0], sent[1 + axis]);
    return response;
}

Eigen::VectorXd Steering::energies(const Matrix& matched, std::optional<double> doppler) const
{
    if (!d_rx)
        return inner(d_tx->table, matched).rowwise().squaredNorm();
    Matrix by_stream = matched.transpose();
    if (d_dwells.size() > 0 && !doppler) {
        const Eigen::VectorXd powers = by_stream.rowwise().squaredNorm();
        const Eigen::MatrixXd shares = d_rx->table.cwiseAbs2().transpose();
        return shares.lazyProduct(powers).array() / (shares.rowwise().norm().array() + 1e-30);
    }
    if (d_dwells.size() > 0)
        by_stream = dwell_turns(-*doppler).asDiagonal() * by_stream;
    const Matrix beams = inner(d_rx->table, by_stream);
    if (!d_tx)
        return beams.rowwise().squaredNorm();
    return beams.cwiseProduct(d_tx->table.adjoint()).rowwise().sum().cwiseAbs2();
}

std::pair<Cell, double> Steering::best(const Matrix& matched, Cell cell) const
{
    Eigen::Index direction;
    const double energy = energies(matched, cell.doppler).maxCoeff(&direction);
    cell.u = d_directions[direction][0];
    cell.v = d_directions[direction][1];
    return { cell, energy };
}

} // namespace gr::mpdd::dsp
