#pragma once

#include "../simd/beliefs.h"
#include "algorithm.h"
#include "band_solver.h"
#include "calibration.h"
#include "spectral_solver.h"

namespace gr::mpdd::dsp {

/// Zero forcing, linear minimum mean square error (LMMSE) and expectation propagation (EP)
/// detectors. The first two solve the banded channel exactly. EP needs only rough solves, and takes
/// the spectral form of each frame's channel where that is cheaper.
///
/// In EP, that solve and a symbol denoiser exchange extrinsic means and variances, and LMMSE is the
/// first step. One variance serves a stream whose symbols are spread over the band; symbols on
/// subcarriers have one each.
class LinearDetector : public Algorithm
{
public:
    enum class Kind
    {
        zf,
        lmmse,
        ep
    };

    LinearDetector(const BandedChannel& band, int tx, int rx, Kind kind);

    void detect(BandedChannel& band,
                const Planes& received,
                float noise,
                const Schedule& schedule,
                const Priors* priors,
                Sample* evidence,
                float* precision) override;
    const EarlierRound* earlier_round() const override
    {
        return d_first_round.weight > 0 ? &d_first_round : nullptr;
    }

    /// EP's state between rounds, a row for each stream. Variances are real parts.
    struct Messages
    {
        Planes means, variances;      ///< extrinsic: what the next linear estimate starts from
        Planes posterior;             ///< means
        float posterior_variance = 1; ///< the mean one
        int rounds = 0;
    };
    /// Before the first round.
    Messages start(const Priors& priors);
    /// Takes the band's frame. Returns its spectral form, as exact as that noise needs, or null if
    /// the band serves better.
    SpectralChannel* load_spectral(BandedChannel& band, float noise);
    /// After that: one round of EP, for a caller that improves the channel between rounds. It
    /// writes as `detect` does, and takes the constellation of the priors.
    void refine(BandedChannel& band,
                const Planes& received,
                float noise,
                float damping,
                const Priors& priors,
                Messages& messages,
                Sample* evidence,
                float* precision);

private:
    const Constellation& constellation() const
    {
        return d_priors ? d_priors->constellation() : d_constellation;
    }
    void take_priors(const Priors* priors, float noise);
    void receive(BandedChannel& band, const Planes& received);
    float round(BandedChannel& band, const Planes& received, float noise, int iteration);
    void write(Sample* evidence, float* precision) const;
    void solve(BandedChannel& band, const Planes& received, float noise, int iteration);
    void solve_band(BandedChannel& band, const Planes& received, float noise, int iteration);
    bool needs_measuring(BandedChannel& band) const;
    void solve_and_measure(BandedChannel& band, const float* regularizers, float noise);
    void predict_precision(float noise);
    simd::Beliefs beliefs(int stream) const;
    float extrinsic_update(float noise, bool first);
    bool is_done(float mean_variance) const;
    void update_priors(float noise, float damping);

    Kind d_kind;
    int d_tx, d_size;
    bool d_by_subcarrier;
    bool d_measures = false; ///< this round's precisions, which are otherwise predicted
    Constellation d_constellation;
    const Priors* d_priors = nullptr; ///< of the frame in hand
    BandSolver d_solver;
    bool d_is_spectral = false; ///< the frame in hand
    SpectralChannel d_spectral;
    SpectralSolver d_spectral_solver;
    TimeFrequencyChannel d_response;
    ScatterMeter d_meter;
    EarlierRound d_first_round;
    Planes d_samples,
        d_residual;    ///< signals: the prior means, and what they leave of the received one
    Planes d_inverses; ///< scratch, with room at its sides
    // By symbol. Real values use the real parts.
    Planes d_means;        ///< the priors'
    Planes d_change;       ///< from there to the linear estimate
    Planes d_regularizers; ///< the noise over the priors' variances
    Planes d_neighbours;   ///< the regularisers of each symbol's surroundings
    Planes d_energies;     ///< of the channel's columns
    Planes d_evidence, d_precision;
    Planes d_posterior, d_variances;
    Planes d_lowered; ///< the regularisers, where the scatter shows priors that are too sure
    Planes d_scatter;
};

} // namespace gr::mpdd::dsp
