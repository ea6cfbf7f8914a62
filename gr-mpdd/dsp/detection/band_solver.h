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

    /// Whether a factorisation is within the limits of time and memory.
    bool can_factor(const BandedChannel& band) const;
    /// The exact solution, by a factorisation.
    const Planes&
    factor_and_solve(BandedChannel& band, const Planes& received, const float* regularizers);
    /// After that: a Monte Carlo estimate of the diagonal of (H^H H + regulariser)^-1 over the
    /// symbols, as real parts.
    void inverse_diagonal(BandedChannel& band, Planes& diagonal);

    /// The same for OFDM's symbols, whose regularisers and energies (real parts) differ by
    /// subcarrier.
    const Planes& solve_symbols(BandedChannel& band,
                                Planes& received,
                                const Planes& regularizers,
                                const Planes& energies,
                                float tolerance);

private:
    int width(const BandedChannel& band) const;
    double factor_cost(const BandedChannel& band) const;
    int place(int sample, int stream) const;

    int d_tx, d_rx, d_size;
    simd::ConjugateGradient d_cg;
    Planes d_middle, d_samples;
    Aligned<double> d_matrix, d_vector;
    std::vector<std::pair<int, Complex>> d_row;
    Aligned<float> d_white, d_draws;
};

} // namespace gr::mpdd::dsp
