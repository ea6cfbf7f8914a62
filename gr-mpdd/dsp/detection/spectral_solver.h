#pragma once

#include "spectral_channel.h"

namespace gr::mpdd::dsp {

/// Regularised least squares on a `SpectralChannel`, by preconditioned conjugate gradients (PCG).
///
/// The preconditioner is the exact solution for the frame's mean H^H H at each frequency. It
/// misses only the ICI, so at low Doppler it alone is enough, and no step is taken.
class SpectralSolver
{
public:
    /// Writes the `change` to the symbols' `means` that minimises |received - H (means + change)|^2
    /// + regularizers |change|^2. Null means are zeros. The regularisers are real parts, and only
    /// subcarriers' may differ within a stream. The error may add `tolerance` for each symbol to
    /// that sum. False if the steps do not get there.
    bool solve(BandedChannel& band,
               SpectralChannel& channel,
               const Planes* means,
               const Planes& regularizers,
               float tolerance,
               Planes& change);

private:
    void prepare(const SpectralChannel& channel, const Planes& regularizers);
    void precondition();
    float dot(const Planes& a, const Planes& b, const float* weights = nullptr) const;

    int d_tx = 0;
    Planes d_regularizers, d_inverse;
    Planes d_risk; ///< what a frequency's last correction leaves wrong, for each unit of its energy
    Planes d_solution, d_residual, d_correction, d_direction, d_image;
};

} // namespace gr::mpdd::dsp
