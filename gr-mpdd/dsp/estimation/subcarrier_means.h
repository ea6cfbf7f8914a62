#pragma once

#include "../detection/priors.h"

namespace gr::mpdd::dsp {

/// What soft symbols on subcarriers tell a channel estimator.
///
/// A posterior mean follows its own noise, so a channel that is fitted to such means comes out too
/// strong, and the noise too weak. An extrinsic mean has that part, the overlap, taken out. EP's
/// own scatter far, so here the overlap is the mean over subcarriers of about the same SNR.
///
/// Each subcarrier then has a noise of its own. Weighted least squares comes to correlating the
/// extrinsic means with what the posterior means leave of the received frame.
struct SubcarrierMeans
{
    /// From a detector's output at `rx` antennas, with streams stacked. A precision of 0 leaves the
    /// prior.
    void update(const Priors& priors, const Sample* evidence, const float* precision, int rx);

    std::vector<Sample> posterior;
    /// Scaled so that their energy is their weight in the fit, once the residual is divided by
    /// `noise_share`.
    std::vector<Sample> extrinsic;
    /// The share of the noise that the posterior means leave in the residual.
    float noise_share = 1;
    /// Of the posterior means. Each subcarrier counts by its precision, as in the received power.
    float energy = 0;
};

} // namespace gr::mpdd::dsp
