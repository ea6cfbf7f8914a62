#include "interference_subspace.h"

#include <algorithm>

namespace gr::mpdd::dsp {
namespace {

Matrix side_by_side(const std::vector<Matrix>& parts, Eigen::Index rows)
{
    Eigen::Index columns = 0;
    for (const Matrix& part : parts)
        columns += part.cols();
    Matrix joined(rows, columns);
    for (const Matrix& part : parts) {
        columns -= part.cols();
        joined.middleCols(columns, part.cols()) = part;
    }
    return joined;
}

/// A sinc's tail from a sample d outside the window is (-1)^i / (pi (i + d)) within it. Those are
/// so alike that a few dimensions at the band's edge hold them all, whatever the samples were.
void add_tails(
    std::vector<Matrix>& parts, int size, double gap, bool from_end, const SearchArea& area)
{
    const double width = area.last_doppler - area.first_doppler;
    // Long frames get fewer Dopplers, to bound the memory; they also leak far less.
    const int most_steps = std::min((1 << 16) / size, 64);
    const int steps = std::min(static_cast<int>(std::ceil(width * size * 2)) + 1, most_steps);
    for (double distance = std::max(gap, 0.5); distance < 200.0 * size; distance *= 2) {
        for (int step = 0; step <= steps; ++step) {
            const double doppler = 0.5 + area.first_doppler + width * step / steps;
            // One column stands for all the samples up to twice as far.
            const auto tail = [&](Eigen::Index i) {
                const double away = distance + (from_end ? size - 1 - i : i);
                return std::polar(std::sqrt(distance) / (pi * away), 2 * pi * doppler * i);
            };
            parts.emplace_back(Vector::NullaryExpr(size, tail));
        }
    }
}

/// Calls `visit(pulse, delay)` for echoes that span all those with a delay from `first` to `last`.
template <class Visit>
void for_each_static(const std::vector<Pulse>& pulses, double first, double last, Visit visit)
{
    for (const Pulse& pulse : pulses) {
        for (const Pulse& part : pulse.leakage())
            visit(part, 0);
        if (pulse.is_emulator() && last - first > 1) {
            const int end = static_cast<int>(std::ceil(last)) + pulse.reach();
            for (int tap = static_cast<int>(std::floor(first)) - pulse.reach() + 1; tap < end;
                 ++tap)
                visit(pulse, tap);
        } else {
            const int steps =
                first == last ? 0 : static_cast<int>(std::ceil(2.5 * (last - first))) + 1;
            for (int step = 0; step <= steps; ++step)
                visit(pulse, first + (last - first) * step / std::max(steps, 1));
        }
    }
}

} // namespace

InterferenceSubspace::InterferenceSubspace(const Frame& frame,
                                           const std::vector<Pulse>& pulses,
                                           const SearchArea& area)
{
    const int size = frame.symbols();
    // How far each end of the window is from the nearest sample of another frame.
    const double before = frame.prefix() - frame.advance() - area.last_delay + 1;
    const double after = frame.advance() + area.first_delay + 1;
    std::vector<Matrix> parts;
    for (const Pulse& pulse : pulses) {
        for (const bool from_end : { false, true }) {
            const double gap = from_end ? after : before;
            if (pulse.is_endless())
                add_tails(parts, size, gap, from_end, area);
            for (int i = 0; i < std::min<double>(pulse.reach() - gap, size / 8); ++i)
                parts.emplace_back(Vector::Unit(size, from_end ? size - 1 - i : i));
        }
    }
    d_edges = orthonormal_basis(side_by_side(parts, size), 1e-7 * size, size / 3);
}

int InterferenceSubspace::static_columns(const std::vector<Pulse>& pulses,
                                         double first,
                                         double last)
{
    int count = 0;
    for_each_static(pulses, first, last, [&](const Pulse&, double) { ++count; });
    return count;
}

void InterferenceSubspace::set_static(Echo& echo,
                                      const std::vector<Pulse>& pulses,
                                      double first,
                                      double last)
{
    d_static.resize(0, 0);
    Matrix columns(echo.samples(), static_columns(pulses, first, last) * echo.tx());
    Eigen::Index column = 0;
    for_each_static(pulses, first, last, [&](const Pulse& pulse, double delay) {
        Matrix part = echo.delayed(pulse, delay);
        remove_from(part);
        columns.middleCols(column, echo.tx()) = part;
        column += echo.tx();
    });
    const int most = static_cast<int>(freedom(echo)) - 2;
    d_static = orthonormal_basis(std::move(columns), 1e-11 * echo.samples(), most);
}

void InterferenceSubspace::remove_from(Matrix& columns) const
{
    if (d_edges.cols() > 0) {
        Eigen::Map<Matrix> windows(columns.data(), d_edges.rows(), columns.size() / d_edges.rows());
        windows -= product(d_edges, inner(d_edges, windows));
    }
    if (d_static.cols() > 0)
        columns -= product(d_static, inner(d_static, columns));
}

double InterferenceSubspace::freedom(const Echo& echo) const
{
    return static_cast<double>(echo.samples() - d_edges.cols() * echo.starts().size() -
                               d_static.cols());
}

} // namespace gr::mpdd::dsp
