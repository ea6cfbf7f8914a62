#pragma once

#include "band.h"

namespace gr::mpdd::dsp {

/// Solves (H^H H + ridge) u = H^H r for a band H. Conjugate gradients win at usual SNRs and on
/// sparse bands; where they would take long, a banded Cholesky factorisation takes over.
class BandSolver
{
public:
    BandSolver(const Band& band, int tx, int rx);

    /// `ridges` and `energies` (those of a column) are by sent stream. `tolerance` is the error's
    /// energy for each unit symbol. The result lasts until the next call.
    const Planes& solve(
        Band& band, Planes& received, const float* ridges, const float* energies, float tolerance);

    /// The same for OFDM's symbols, whose ridges and energies (real parts) differ by subcarrier.
    void solve_symbols(Band& band,
                       Planes& received,
                       const Planes& ridges,
                       const Planes& energies,
                       float tolerance,
                       Sample* symbols);

private:
    int width(const Band& band) const;
    void factor_and_solve(const Band& band, const Planes& received, const float* ridges);

    int d_tx, d_rx, d_size;
    simd::Descent d_descent;
    Planes d_middle, d_samples;
    Aligned<double> d_matrix, d_vector;
    std::vector<std::pair<int, Complex>> d_row;
};

} // namespace gr::mpdd::dsp
