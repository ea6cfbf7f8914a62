#pragma once

#include "../core/fft.h"
#include "interference_subspace.h"
#include <functional>

namespace gr::mpdd::dsp {

/// Every delay with every Doppler. Cell number = delay index x Dopplers + Doppler index.
struct Grid
{
    std::vector<double> delays, dopplers;

    size_t size() const { return delays.size() * dopplers.size(); }
    Cell operator[](size_t cell) const
    {
        return { delays[cell / dopplers.size()], dopplers[cell % dopplers.size()] };
    }
};

/// Matched filter bank over a delay-Doppler grid: the cross-ambiguity function. For each delay, the
/// products with the sent signal are summed over stretches too short for any Doppler to turn, and
/// one FFT over those gives all Dopplers.
class MatchedFilterBank
{
public:
    /// `padding` is how many FFT bins there are, at least, to a Doppler resolution cell.
    MatchedFilterBank(const Echo& echo, Grid grid, int padding);

    const Grid& grid() const { return d_grid; }

    /// Is given each delay's outputs: a column for each Doppler, which holds a tx by rx matrix.
    using Visit = std::function<void(const Matrix& outputs)>;
    /// For each cell, the energy of `signal` that a path there would explain.
    const std::vector<float>&
    energies(Echo& echo, const Pulse& pulse, const Matrix& signal, const Visit& visit = nullptr);

private:
    Grid d_grid;
    int d_stretch, d_length;
    Fft d_fft;
    std::vector<int> d_stretch_of; ///< by row
    std::vector<int> d_bin_of;     ///< by Doppler
    std::vector<float> d_energies;
};

} // namespace gr::mpdd::dsp
