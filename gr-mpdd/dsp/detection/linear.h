#pragma once

#include "algorithm.h"
#include "band_solver.h"
#include "fading_map.h"

namespace gr::mpdd::dsp {

/// The detectors that solve the band in the time domain. Expectation propagation alternates that
/// solve with the symbols' denoiser, and LMMSE is its first step. OTFS and AFDM spread each symbol
/// over the frame, so one variance serves a stream; OFDM has one for each subcarrier.
class Linear : public Algorithm
{
public:
    enum class Kind
    {
        zf,
        lmmse,
        ep
    };

    Linear(const Band& band, int tx, int rx, Kind kind);

    void detect(Band& band,
                const Planes& received,
                float noise,
                const Schedule& schedule,
                Sample* evidence,
                float* precision) override;

private:
    void solve(Band& band, const Planes& received, float noise, int iteration, Sample* change);
    void predict_precision(float noise);
    float weigh(float noise, const Sample* change, bool first);
    bool is_done(float doubt) const;
    void update_priors(float noise, float damping);

    Kind d_kind;
    int d_tx, d_size;
    bool d_by_subcarrier;
    Constellation d_constellation;
    BandSolver d_solver;
    FadingMap d_map;
    Planes d_samples, d_left; ///< signals: the prior means, and what they leave of the received one
    // By symbol. Real values use the real parts.
    Planes d_means;    ///< the priors'
    Planes d_change;   ///< from there to the linear estimate
    Planes d_ridges;   ///< the noise over the priors' variances
    Planes d_around;   ///< the ridges of each symbol's surroundings
    Planes d_energies; ///< of the channel's columns
    Planes d_evidence, d_precision;
    Planes d_posterior, d_variances;
};

} // namespace gr::mpdd::dsp
