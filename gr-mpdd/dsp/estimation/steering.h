#pragma once

#include "antenna_array.h"
#include "interference_subspace.h"
#include <optional>

namespace gr::mpdd::dsp {

/// Array manifold: the gain matrices that a path from one direction can have. With both ends it is
/// that of their virtual array. An end without an array keeps a free gain for each stream.
class Steering
{
public:
    /// Throws if the arrays are malformed, or cannot tell directions apart.
    Steering(const std::optional<AntennaArray>& rx, const std::optional<AntennaArray>& tx);

    /// Whether it can measure u, and v.
    bool has(int axis) const { return d_beamwidths[axis] > 0; }
    int axes() const { return has(0) + has(1); }
    /// In direction cosines; 0 for an axis that it cannot measure.
    double beamwidth(int axis) const { return d_beamwidths[axis]; }
    /// The length of each axis times the rms rate at which the response turns along it.
    std::array<double, 2> extents() const { return d_extents; }
    /// The free gains of a path.
    int gains(int rx, int tx) const { return (d_rx ? 1 : rx) * (d_tx ? 1 : tx); }

    /// A column for each free gain, which holds a tx by rx matrix.
    struct Response
    {
        Matrix value;
        std::array<Matrix, 2> by_axis;
        Matrix by_doppler; ///< empty without dwells
    };
    Response at(Cell cell, int rx, int tx) const;

    /// The search grid. Direction number = azimuth index x elevations + elevation index.
    const std::vector<double>& azimuths_deg() const { return d_azimuths_deg; }
    /// Conventional beamformer: the energy that each direction explains of a cell's matched filter
    /// outputs, tx by rx. Without a `doppler`, a scan's beams are matched by their powers.
    Eigen::VectorXd energies(const Matrix& matched, std::optional<double> doppler) const;
    /// The cell in its best direction, and that energy.
    std::pair<Cell, double> best(const Matrix& matched, Cell cell) const;

private:
    struct End
    {
        End(const AntennaArray& array, const std::string& name);
        /// Columns: the response, and its slopes by u and by v.
        Matrix at(double u, double v) const;

        Eigen::MatrixX2d positions;
        Matrix weights;
        Matrix table; ///< streams by directions, each of unit length
    };

    void measure_axes();
    void check_unambiguous(int axis) const;
    void lay_grid();
    Vector dwell_turns(double doppler) const;

    std::optional<End> d_rx, d_tx;
    Eigen::VectorXd d_dwells;
    std::array<double, 2> d_beamwidths{}, d_extents{};
    std::vector<double> d_azimuths_deg;
    std::vector<std::array<double, 2>> d_directions;
};

} // namespace gr::mpdd::dsp
