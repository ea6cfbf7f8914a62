#pragma once

#include "echo.h"

namespace gr::mpdd::dsp {

/// Delay-Doppler cell: a place in delay (samples) and Doppler (turns a sample).
struct Cell
{
    double delay, doppler;
    double u = 0, v = 0; ///< direction cosines, where angles are estimated
};

/// Where paths are looked for.
struct SearchArea
{
    double first_delay, last_delay;
    double first_doppler, last_doppler;

    bool holds(Cell cell) const
    {
        return cell.delay >= first_delay && cell.delay <= last_delay &&
               cell.doppler >= first_doppler && cell.doppler <= last_doppler;
    }
};

/// Interference cancellation by subspace projection: inter-symbol interference (ISI) from other
/// frames, and static clutter, are projected out of data and model, so that no fit explains them.
class InterferenceSubspace
{
public:
    /// Nothing.
    InterferenceSubspace() = default;

    /// Whatever neighbouring frames can put into a window, through these pulses in this area.
    InterferenceSubspace(const Frame& frame,
                         const std::vector<Pulse>& pulses,
                         const SearchArea& area);

    /// Also anything at rest with a delay from `first` to `last`. This depends on the sent data,
    /// so it holds for the echo as it is now loaded.
    void set_static(Echo& echo, const std::vector<Pulse>& pulses, double first, double last);
    /// How many columns `set_static` needs for each sent stream, at most.
    static int static_columns(const std::vector<Pulse>& pulses, double first, double last);

    void remove_from(Matrix& columns) const;
    /// The dimensions that are left of each received stream.
    double freedom(const Echo& echo) const;

private:
    Matrix d_edges;  ///< orthonormal, over one window
    Matrix d_static; ///< orthonormal, over all of them
};

} // namespace gr::mpdd::dsp
