#include "linear.h"

#include "../core/size_limits.h"
#include "../waveform/waveforms.h"
#include <algorithm>

namespace gr::mpdd::dsp {
namespace {

/// Keeps zero forcing finite on a singular channel: 100 dB under the signal.
constexpr float zf_ridge = 1e-10f;
/// A prior surer than this would let rounding in the solve count as evidence.
constexpr float least_variance = 1e-6f;
/// After the first round the priors have seen the same noise, which makes EP too sure by about this
/// much. It was set on QPSK over random channels of five paths.
constexpr float ep_trust = 0.8f;

} // namespace

Linear::Linear(const Band& band, int tx, int rx, Kind kind)
    : d_kind(kind),
      d_tx(tx),
      d_size(band.frame().symbols()),
      d_by_subcarrier(band.frame().transform().on_subcarriers),
      d_constellation(band.frame().constellation()),
      d_solver(band, tx, rx),
      d_map(tx, rx, d_by_subcarrier),
      d_samples(band.signal(tx)),
      d_left(band.signal(rx))
{
    for (Planes* each : { &d_means, &d_change, &d_ridges, &d_around, &d_energies, &d_evidence,
                          &d_precision, &d_posterior, &d_variances })
        each->reset(tx, d_size);
}

void Linear::detect(Band& band,
                    const Planes& received,
                    float noise,
                    const Schedule& schedule,
                    Sample* evidence,
                    float* precision)
{
    d_map.load(band);
    d_map.energies(d_energies);
    d_means.clear();
    for (int t = 0; t < d_tx; ++t)
        std::fill_n(d_ridges[t].re, d_size, d_kind == Kind::zf ? zf_ridge : noise);

    float doubt = 1e9f;
    int iteration = 1;
    for (;; ++iteration) {
        if (iteration > 1) {
            d_means.join_into(evidence);
            band.spread(evidence, d_samples);
        }
        predict_precision(noise);
        solve(band, received, noise, iteration, evidence);
        const float before = std::exchange(doubt, weigh(noise, evidence, iteration == 1));
        if (d_kind != Kind::ep || iteration >= schedule.iterations)
            break;
        if (schedule.early_stop && (is_done(doubt) || std::fabs(doubt - before) < 0.01f * doubt))
            break;
        // The first prior said nothing, so none of it is worth keeping.
        update_priors(noise, iteration == 1 ? 1 : schedule.damping);
    }
    d_evidence.join_into(evidence);
    for (int t = 0; t < d_tx; ++t)
        std::copy_n(d_precision[t].re, d_size, precision + t * d_size);
    for (int m = 0; iteration > 1 && m < d_tx * d_size; ++m) {
        evidence[m] *= ep_trust;
        precision[m] *= ep_trust;
    }
}

/// Writes how far the linear estimate lies from the prior means.
void Linear::solve(Band& band, const Planes& received, float noise, int iteration, Sample* change)
{
    const bool first = iteration == 1;
    if (first)
        d_left.clear();
    else
        band.multiply(false, d_samples, d_left);
    for (int r = 0; r < received.rows(); ++r)
        simd::subtract_from(d_left[r], received[r], received.length());

    if (d_by_subcarrier && !first) {
        d_solver.solve_symbols(band, d_left, d_ridges, d_energies, 1e-3f * noise, change);
        return;
    }
    // The solver's guess of its error is a mean over the spectrum. It scatters on short frames, and
    // runs low where streams outnumber antennas, so those get more margin under -60 dB.
    const float exact =
        4e-7f * std::min(d_size / 128.0f, 1.0f) * (received.rows() < d_tx ? 0.1f : 1);
    float ridges[limits::max_streams], energies[limits::max_streams], tolerance = 1;
    for (int t = 0; t < d_tx; ++t) {
        ridges[t] = d_ridges[t].re[0];
        energies[t] = simd::sum(d_energies[t].re, d_size) / d_size;
        // The estimate moves by `share` of what is seen of a symbol, noise and all.
        const float precision = simd::sum(d_precision[t].re, d_size) / d_size + 1e-20f;
        const float share = precision / (precision + ridges[t] / noise);
        // EP's next round mends a rough solve, so an error well under that noise will do there.
        const float rough = (iteration <= 2 ? 0.08f : 0.03f) * share * share / precision;
        tolerance = std::min(tolerance, d_kind == Kind::ep ? rough : exact * share);
    }
    band.despread(d_solver.solve(band, d_left, ridges, energies, tolerance), change);
}

/// The precision of what the channel alone says of each symbol, as the fading map has it.
void Linear::predict_precision(float noise)
{
    for (int t = 0; t < d_tx; ++t) {
        const float* ridges = d_ridges[t].re;
        float* around = d_around[t].re;
        std::copy_n(ridges, d_size, around);
        // A subcarrier's interference comes from its neighbours, the nearest most.
        for (int m = 0; d_by_subcarrier && d_kind == Kind::ep && m < d_size; ++m) {
            const auto pair = [&](int gap) {
                return 1 / ridges[m + gap - d_size * (m + gap >= d_size)] +
                       1 / ridges[m - gap + d_size * (m < gap)];
            };
            around[m] = 1 / (0.25f * pair(1) + 0.15f * pair(2) + 0.1f * pair(3));
        }
    }
    d_map.inverse_diagonal(d_around, d_precision);

    for (int t = 0; t < d_tx; ++t) {
        float* precision = d_precision[t].re;
        const float *around = d_around[t].re, *energies = d_energies[t].re;
        for (int m = 0; m < (d_by_subcarrier ? d_size : 1); ++m) {
            // The difference can be lost to rounding, but lies within the column's energy.
            const float most = energies[m],
                        gain = std::clamp(1 / precision[m] - around[m], 1e-6f * most, most);
            precision[m] = (around[m] > 1e4f * most ? most : gain) / noise;
        }
        if (!d_by_subcarrier)
            std::fill_n(precision, d_size, +precision[0]);
    }
}

/// Takes each symbol's own prior out of the linear estimate, and denoises what is left. Returns the
/// mean posterior variance.
///
/// A fade that moves through the frame erases more than the map predicts. So where the estimates
/// scatter about the constellation by more than their precision allows, it is lowered to suit.
float Linear::weigh(float noise, const Sample* change, bool first)
{
    const int length = d_means.length();
    const float prior_weight = d_kind == Kind::zf ? 0 : 1 / noise,
                chance = 1 + 1 / std::sqrt(d_size);
    float doubt = 0;
    d_change.split_from(change);
    for (int t = 0; t < d_tx; ++t) {
        simd::Beliefs beliefs{
            d_means[t],        d_change[t],   d_ridges[t].re, prior_weight,
            d_precision[t].re, d_evidence[t], d_posterior[t], d_variances[t].re
        };
        float scale = 1;
        for (int round = 0; round < 4; ++round) {
            const float scatter = simd::weigh(d_constellation.axes(), d_constellation.levels(),
                                              beliefs, scale, length) /
                                  d_size;
            if (!(scatter > chance))
                break;
            scale = 1 / scatter;
            // Later, the cause is priors that are too sure, and the estimates themselves must stay.
            if (!first)
                beliefs.ridge_weight *= scale;
        }
        doubt += simd::sum(d_variances[t].re, d_size) / (d_size * d_tx);
    }
    return doubt;
}

/// A linear estimate's errors have heavy tails, so every symbol must be settled, not only the mean.
bool Linear::is_done(float doubt) const
{
    const auto settled = [this](float variance) { return is_settled(d_constellation, variance); };
    bool done = settled(doubt);
    for (int t = 0; done && t < d_tx; ++t)
        done = std::all_of(d_variances[t].re, d_variances[t].re + d_size, settled);
    return done;
}

void Linear::update_priors(float noise, float damping)
{
    for (int t = 0; t < d_tx; ++t) {
        const Parts seen = d_evidence[t], posterior = d_posterior[t], mean = d_means[t];
        const float *variances = d_variances[t].re, *precision = d_precision[t].re;
        float* ridges = d_ridges[t].re;
        const float average = simd::sum(variances, d_size) / d_size;

        // The new prior is the posterior without the evidence. Where that has no positive
        // precision, the posterior itself stands in.
        const int count = d_by_subcarrier ? 1 : d_size;
        for (int first = 0; first < d_size; first += count) {
            const float variance =
                std::max(d_by_subcarrier ? variances[first] : average, least_variance);
            const float overlap = variance * precision[first];
            const float of_posterior = overlap < 0.9f ? 1 / (1 - overlap) : 1,
                        fresh = variance * of_posterior;
            const float a = damping * of_posterior, b = overlap < 0.9f ? damping * fresh : 0,
                        c = 1 - damping;
            const float ridge = noise / (damping * fresh + c * noise / ridges[first]);
            std::fill_n(ridges + first, count, ridge);
            for (int m = first; m < first + count; ++m)
                mean.re[m] = a * posterior.re[m] - b * seen.re[m] + c * mean.re[m];
            for (int m = first; m < first + count; ++m)
                mean.im[m] = a * posterior.im[m] - b * seen.im[m] + c * mean.im[m];
        }
    }
}

} // namespace gr::mpdd::dsp
