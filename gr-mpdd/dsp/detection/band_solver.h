#pragma once

#include "banded_channel.h"

namespace gr::mpdd::dsp {

/// Regularised least squares: solves (H^H H + regulariser) u = H^H r for a banded H.
///
/// Conjugate gradients (CG) win at usual SNRs and on sparse bands; where they would take long, a
/// banded Cholesky factorisation takes over.
class BandSolver
{
public:
    BandSolver(const BandedChannel& band, int tx, int rx);

    /// `regularizers` and `energies` (those of a column) are by sent stream. `tolerance` is the
    /// error's energy for each unit symbol. The result lasts until the next call.
    const Planes& solve(BandedChannel& band,
                        Planes& received,
                        const float* regularizers,
                        const float* energies,
                        float tolerance);

    /// The same for OFDM's symbols, whose regularisers and energies (real parts) differ by
    /// subcarrier. A large regulariser leaves a symbol so near 0 that the tolerance does not see
    /// it, unless the result is `polished`.
    void solve_symbols(BandedChannel& band,
                       Planes& received,
                       const Planes& regularizers,
                       const Planes& energies,
                       float tolerance,
                       bool polished,
                       Sample* symbols);

private:
    int width(const BandedChannel& band) const;
    void
    factor_and_solve(const BandedChannel& band, const Planes& received, const float* regularizers);

    int d_tx, d_rx, d_size;
    simd::ConjugateGradient d_cg;
    Planes d_middle, d_samples;
    Aligned<double> d_matrix, d_vector;
    std::vector<std::pair<int, Complex>> d_row;
};

} // namespace gr::mpdd::dsp
