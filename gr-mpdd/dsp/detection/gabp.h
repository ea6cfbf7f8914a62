#pragma once

#include "algorithm.h"
#include "effective_channel.h"
#include "spectral_channel.h"
#include "../simd/messages.h"

namespace gr::mpdd::dsp {

/// Gaussian belief propagation (GaBP) detector: message passing on the effective channel's factor
/// graph, for one frame at a time. Not for two threads at once.
///
/// Only the strong diagonals of the effective channel carry messages. The energy of the dropped
/// edges counts as noise. Where that would matter, as in the tails of a fractional Doppler, their
/// messages are taken to first order (as in approximate message passing), which needs only products
/// with the whole matrix, by FFT. The noise that they add then shrinks as the symbols become known.
class GabpDetector : public Algorithm
{
public:
    GabpDetector(const BandedChannel& band, int tx, int rx);

    void detect(BandedChannel& band,
                const Planes& received,
                float noise,
                const Schedule& schedule,
                const Priors* priors,
                Sample* evidence,
                float* precision) override;

private:
    void take_priors(const Priors& priors);
    void choose_diagonals(float noise);
    void multiply(BandedChannel& band, bool adjoint, const Sample* in, Sample* out);
    void hear_dropped_edges(BandedChannel& band);
    void cancel_dropped_edges(BandedChannel& band, float noise, float damping);
    float mean_posterior_variance();
    void set_targets(const Sample* values);

    int d_size;
    EffectiveChannel d_effective;
    SpectralChannel d_spectral;
    TimeFrequencyChannel d_response;
    bool d_is_spectral = false; ///< the frame in hand
    simd::FactorGraph d_graph;
    std::vector<int> d_strong;    ///< indices of the diagonals' energies
    std::vector<float> d_dropped; ///< for each antenna pair, the mean dropped energy in a row
    std::vector<float> d_energy;  ///< the mean energy in a row of each rx, then a column of each tx
    std::vector<float> d_dropped_noise;      ///< what the dropped edges add to each rx's noise
    std::vector<float> d_posterior_variance; ///< each tx's mean posterior variance
    Aligned<Sample> d_received, d_sent, d_scores, d_rows, d_reaction;
    Planes d_sent_samples, d_row_samples;
};

} // namespace gr::mpdd::dsp
