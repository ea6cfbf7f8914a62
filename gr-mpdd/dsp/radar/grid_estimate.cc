#include "grid_estimate.h"

#include <algorithm>
#include <numeric>

namespace gr::mpdd::dsp {
namespace {

// Setting PDA up takes the square of its basis times the samples.
constexpr double most_products = 1 << 28;
constexpr Eigen::Index most_entries = 1 << 23;
constexpr Eigen::Index shortlist = 32;
constexpr size_t most_peaks = 256;

/// The whole grid, if it is small enough.
std::optional<Dictionary> whole(Echo& echo, const Pulse& pulse, const Grid& grid, int most_columns)
{
    const Eigen::Index rows = echo.samples(), tx = echo.tx(), blocks = grid.delays.size() * tx;
    const Eigen::Index columns =
        std::min<Eigen::Index>({ most_columns, most_entries / rows,
                                 static_cast<Eigen::Index>(std::sqrt(most_products / rows)) });
    const double cells_across = (grid.dopplers.back() - grid.dopplers.front()) * echo.span();
    const Eigen::Index width = grid.dopplers.size();
    if (blocks * std::min<double>(width, cells_across + 1) > columns || rows * width > most_entries)
        return std::nullopt;

    Matrix ramps(rows, width);
    for (Eigen::Index d = 0; d < width; ++d)
        ramps.col(d) = echo.ramp(grid.dopplers[d]);
    // To -80 dB, under the fit's own floor.
    const Matrix basis =
        orthonormal_basis(ramps, 1e-8 * rows, static_cast<int>(columns / blocks + 1));
    if (blocks * basis.cols() > columns)
        return std::nullopt;

    Dictionary dictionary{ Matrix(rows, blocks * basis.cols()), inner(basis, ramps), echo.tx() };
    Eigen::Index column = 0;
    for (const double delay : grid.delays) {
        const Matrix sent = echo.delayed(pulse, delay);
        for (Eigen::Index t = 0; t < tx; ++t, column += basis.cols())
            dictionary.basis.middleCols(column, basis.cols()) = sent.col(t).asDiagonal() * basis;
    }
    return dictionary;
}

Dictionary
of_cells(Echo& echo, const Pulse& pulse, const Grid& grid, const std::vector<size_t>& cells)
{
    const int tx = echo.tx();
    Dictionary dictionary{ Matrix(echo.samples(), cells.size() * tx), Matrix::Ones(1, 1), tx };
    for (size_t i = 0; i < cells.size(); ++i) {
        const Cell cell = grid[cells[i]];
        dictionary.basis.middleCols(i * tx, tx) =
            echo.ramp(cell.doppler).asDiagonal() * echo.delayed(pulse, cell.delay);
    }
    return dictionary;
}

/// The indices of the `count` largest values, largest first.
template <class Values>
std::vector<size_t> largest(const Values& values, size_t count)
{
    std::vector<size_t> order(values.size());
    std::iota(order.begin(), order.end(), 0);
    count = std::min(count, order.size());
    std::partial_sort(order.begin(), order.begin() + count, order.end(),
                      [&](size_t a, size_t b) { return values[a] > values[b]; });
    order.resize(count);
    return order;
}

} // namespace

GridEstimate::GridEstimate(Echo& echo,
                           const InterferenceSubspace& interference,
                           const Pulse& pulse,
                           const Grid& grid,
                           const std::vector<float>& energies,
                           int most_columns,
                           const PdaOptions& options)
{
    std::optional<Dictionary> dictionary = whole(echo, pulse, grid, most_columns);
    if (dictionary) {
        cells.resize(grid.size());
        std::iota(cells.begin(), cells.end(), 0);
    } else {
        cells = largest(energies, std::min(shortlist, most_entries / (echo.samples() * echo.tx())));
        dictionary = of_cells(echo, pulse, grid, cells);
    }
    Matrix received = echo.received();
    interference.remove_from(received);
    interference.remove_from(dictionary->basis);
    result = run_pda(*dictionary, received, options);

    const Eigen::VectorXd strengths = result.gains.rowwise().squaredNorm();
    for (const size_t row : largest(strengths, most_peaks)) {
        const Cell cell = grid[cells[row]];
        const auto same = std::find_if(peaks.begin(), peaks.end(), [&](const Peak& peak) {
            return peak.cell.delay == cell.delay &&
                   std::fabs(peak.cell.doppler - cell.doppler) * echo.span() < 0.75;
        });
        if (same == peaks.end())
            peaks.push_back({ cell, result.gains.row(row), 0 });
        else
            same->gain += result.gains.row(row);
    }
    for (Peak& peak : peaks)
        peak.energy = peak.gain.squaredNorm() * options.freedom;
    std::stable_sort(peaks.begin(), peaks.end(),
                     [](const Peak& a, const Peak& b) { return a.energy > b.energy; });
}

} // namespace gr::mpdd::dsp
