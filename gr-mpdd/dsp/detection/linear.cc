#include "linear.h"

#include "../core/size_limits.h"
#include "../waveform/waveforms.h"
#include <algorithm>

namespace gr::mpdd::dsp {
namespace {

using simd::least_gain_share, simd::least_precision, simd::least_variance;

/// Keeps zero forcing finite on a singular channel: 100 dB under the signal.
constexpr float zf_regularizer = 1e-10f;

/// A round that moves the mean posterior variance by less than this share has reached a fixed
/// point.
constexpr float ep_stall_share = 0.01f;
/// On subcarriers, streams whose channels have a higher squared correlation than this swap their
/// beliefs from round to round, unless the damping is stronger.
constexpr float oscillating_coherence = 0.93f, most_coherent_damping = 0.5f;
/// The next round mends a rough solve, so its error may be this share of the estimate's noise. The
/// later rounds have fewer after them, and get less.
constexpr float ep_early_tolerance = 0.08f, ep_late_tolerance = 0.03f;
constexpr int ep_early_rounds = 2;
/// The error of a solve by subcarrier, as a share of the noise: 30 dB under it.
constexpr float subcarrier_tolerance = 1e-3f;
/// The same for the spectral solver, which tests a bound on its error.
constexpr float spectral_subcarrier_tolerance = 0.02f;

/// The spectral solver's preconditioner is so good that a step may cost this many of the band's.
constexpr double steps_saved = 2;

/// The error's energy that holds LMMSE and zero forcing within -60 dB of a dense solve.
constexpr float exact_tolerance = 4e-7f;
/// The solver's guess of its error is a mean over the spectrum. It scatters on frames shorter than
/// this, which get a tolerance that is smaller in proportion.
constexpr float short_frame_symbols = 128;
/// That guess also runs low where streams outnumber antennas, so those get 10 dB more margin.
constexpr float underdetermined_margin = 0.1f;

/// The share of a subcarrier's inter-carrier interference (ICI) that is put down to each neighbour
/// at 1, 2 and 3 subcarriers. The nearest gives most, and the two sides sum to 1.
constexpr float ici_shares[] = { 0.25f, 0.15f, 0.1f };
/// With a regulariser this many times its column's energy, a symbol interferes no more than a known
/// one.
constexpr float known_regularizer_ratio = 100;
/// Lowering a precision moves the posteriors, and so their scatter. This bounds the repeats.
constexpr int most_calibration_rounds = 4;
/// The SNR times the channel's spread factor, past which a zero's pattern outweighs what is
/// predicted.
constexpr float most_predictable_snr = 0.4f;
/// As a share of the regulariser. A smaller gain is lost in the measurement's own scatter.
constexpr float least_measured_gain = 0.1f;

} // namespace

LinearDetector::LinearDetector(const BandedChannel& band, int tx, int rx, Kind kind)
    : d_kind(kind),
      d_tx(tx),
      d_size(band.frame().symbols()),
      d_by_subcarrier(band.frame().transform().on_subcarriers),
      d_constellation(band.frame().constellation()),
      d_solver(band, tx, rx),
      d_spectral(band.frame(), tx, rx, steps_saved),
      d_response(tx, rx, d_by_subcarrier),
      d_meter(d_size),
      d_first_round{ Aligned<Sample>(tx * d_size), Aligned<float>(tx * d_size) },
      d_samples(band.signal(tx)),
      d_residual(band.signal(rx)),
      d_inverses(1, d_size, 3)
{
    for (Planes* each :
         { &d_means, &d_change, &d_regularizers, &d_neighbours, &d_energies, &d_evidence,
           &d_precision, &d_posterior, &d_variances, &d_lowered, &d_scatter })
        each->reset(tx, d_size);
}

/// Zero forcing has no use for priors.
void LinearDetector::take_priors(const Priors* priors, float noise)
{
    d_priors = d_kind == Kind::zf ? nullptr : priors;
    if (d_priors)
        d_means = priors->means();
    else
        d_means.clear();
    for (int t = 0; t < d_tx; ++t) {
        float* regularizers = d_regularizers[t].re;
        const float* variances = d_priors ? priors->variances()[t].re : nullptr;
        const float mean = variances ? simd::sum(variances, d_size) / d_size : 1;
        std::fill_n(regularizers, d_size,
                    d_kind == Kind::zf ? zf_regularizer : noise / std::max(mean, least_variance));
        for (int m = 0; variances && d_by_subcarrier && m < d_size; ++m)
            regularizers[m] = noise / std::max(variances[m], least_variance);
    }
}

SpectralChannel* LinearDetector::load_spectral(BandedChannel& band, float noise)
{
    d_is_spectral = d_kind == Kind::ep && d_spectral.load(band, noise, d_response);
    return d_is_spectral ? &d_spectral : nullptr;
}

void LinearDetector::receive(BandedChannel& band, const Planes& received)
{
    if (d_is_spectral)
        d_spectral.receive(received);
    else
        d_response.load(band);
    d_response.energies(d_energies);
}

/// A linear estimate and the denoiser. Returns the mean posterior variance.
float LinearDetector::round(BandedChannel& band, const Planes& received, float noise, int iteration)
{
    predict_precision(noise);
    solve(band, received, noise, iteration);
    return extrinsic_update(noise, iteration == 1 && !d_priors);
}

void LinearDetector::write(Sample* evidence, float* precision) const
{
    d_evidence.join_into(evidence);
    for (int t = 0; t < d_tx; ++t)
        std::copy_n(d_precision[t].re, d_size, precision + t * d_size);
}

void LinearDetector::detect(BandedChannel& band,
                            const Planes& received,
                            float noise,
                            const Schedule& schedule,
                            const Priors* priors,
                            Sample* evidence,
                            float* precision)
{
    load_spectral(band, noise);
    receive(band, received);
    take_priors(priors, noise);

    float mean_variance = unknown_variance, damping = schedule.damping;
    d_first_round.weight = 0;
    for (int iteration = 1;; ++iteration) {
        d_measures = iteration == 1 && needs_measuring(band);
        const float before = std::exchange(mean_variance, round(band, received, noise, iteration));
        if (iteration == 2) {
            const float coherence = d_response.coherence();
            d_first_round.weight =
                first_round_weight(band.frame(), mean_variance / before, coherence);
            if (d_by_subcarrier && coherence > oscillating_coherence)
                damping = std::min(damping, most_coherent_damping);
        }
        if (d_kind != Kind::ep || iteration >= schedule.iterations)
            break;
        if (schedule.early_stop && (is_done(mean_variance) || std::fabs(mean_variance - before) <
                                                                  ep_stall_share * mean_variance))
            break;
        if (iteration == 1)
            write(d_first_round.evidence.data(), d_first_round.precision.data());
        // The first prior said little, so none of it is worth keeping.
        update_priors(noise, iteration == 1 ? 1 : damping);
    }
    write(evidence, precision);
}

LinearDetector::Messages LinearDetector::start(const Priors& priors)
{
    take_priors(&priors, 1);
    Messages messages{ d_means, d_regularizers, d_means, 0, 0 };
    for (int t = 0; t < d_tx; ++t) {
        float* values = messages.variances[t].re;
        std::transform(values, values + d_size, values, [](float value) { return 1 / value; });
        messages.posterior_variance += simd::sum(values, d_size) / (d_size * d_tx);
    }
    return messages;
}

void LinearDetector::refine(BandedChannel& band,
                            const Planes& received,
                            float noise,
                            float damping,
                            const Priors& priors,
                            Messages& messages,
                            Sample* evidence,
                            float* precision)
{
    const auto invert = [&](const Planes& from, Planes& to) {
        for (int t = 0; t < d_tx; ++t)
            std::transform(from[t].re, from[t].re + d_size, to[t].re,
                           [noise](float value) { return noise / value; });
    };
    receive(band, received);
    d_priors = &priors;
    d_measures = false;
    d_means = messages.means;
    invert(messages.variances, d_regularizers);
    const int iteration = ++messages.rounds;
    messages.posterior_variance = round(band, received, noise, iteration);
    // Damping would leave a part of the old means in symbols that are now sure.
    const bool sure = is_settled(priors.constellation(), messages.posterior_variance / 100);
    update_priors(noise, iteration == 1 || sure ? 1 : damping);
    messages.means = d_means;
    messages.posterior = d_posterior;
    invert(d_regularizers, messages.variances);
    write(evidence, precision);
}

/// Finds how far the linear estimate lies from the prior means.
void LinearDetector::solve(BandedChannel& band, const Planes& received, float noise, int iteration)
{
    if (d_is_spectral && !d_measures) {
        // With spread symbols, a dense constellation's errors rise steeply with the noise.
        const float spacing = constellation().spacing();
        const float share = d_by_subcarrier ? spectral_subcarrier_tolerance
                                            : (iteration <= ep_early_rounds ? ep_early_tolerance
                                                                            : ep_late_tolerance) *
                                                  std::min(spacing * spacing / 2, 1.0f);
        const Planes* means = iteration > 1 || d_priors ? &d_means : nullptr;
        d_is_spectral = d_spectral_solver.solve(band, d_spectral, means, d_regularizers,
                                                share * noise, d_change);
        if (d_is_spectral)
            return;
    }
    solve_band(band, received, noise, iteration);
}

void LinearDetector::solve_band(BandedChannel& band,
                                const Planes& received,
                                float noise,
                                int iteration)
{
    const bool first = iteration == 1 && !d_priors;
    if (first) {
        d_residual.clear();
    } else {
        band.spread(d_means, d_samples);
        band.multiply(false, d_samples, d_residual);
    }
    for (int r = 0; r < received.rows(); ++r)
        simd::subtract_from(d_residual[r], received[r], received.length());

    if (d_by_subcarrier && !first) {
        d_change = d_solver.solve_symbols(band, d_residual, d_regularizers, d_energies,
                                          subcarrier_tolerance * noise);
        return;
    }
    const float exact = exact_tolerance * std::min(d_size / short_frame_symbols, 1.0f) *
                        (received.rows() < d_tx ? underdetermined_margin : 1);
    float regularizers[limits::max_streams], energies[limits::max_streams], tolerance = 1;
    for (int t = 0; t < d_tx; ++t) {
        regularizers[t] = d_regularizers[t].re[0];
        energies[t] = simd::sum(d_energies[t].re, d_size) / d_size;
        // The estimate moves by `share` of what is seen of a symbol, noise and all.
        const float precision = simd::sum(d_precision[t].re, d_size) / d_size + least_precision;
        const float share = precision / (precision + regularizers[t] / noise);
        const float rough =
            (iteration <= ep_early_rounds ? ep_early_tolerance : ep_late_tolerance) * share *
            share / precision;
        tolerance = std::min(tolerance, d_kind == Kind::ep ? rough : exact * share);
    }
    if (d_measures)
        solve_and_measure(band, regularizers, noise);
    else
        band.despread(d_solver.solve(band, d_residual, regularizers, energies, tolerance),
                      d_change);
}

/// Where the response has a zero in time and frequency, the channel nearly erases one pattern of
/// symbols, and the prediction misses that once the noise is low enough. Two levels on an axis
/// show it by their scatter, but denser ones hide it. Known symbols on subcarriers pin the pattern.
bool LinearDetector::needs_measuring(BandedChannel& band) const
{
    if (d_kind == Kind::zf || d_constellation.levels().size() == 2 || (d_priors && d_by_subcarrier))
        return false;
    float snr = 0;
    for (int t = 0; t < d_tx; ++t)
        snr += simd::sum(d_energies[t].re, d_size) / (d_size * d_tx * d_regularizers[t].re[0]);
    return snr * band.spread_factor() > most_predictable_snr && d_solver.can_factor(band);
}

void LinearDetector::solve_and_measure(BandedChannel& band, const float* regularizers, float noise)
{
    const Planes& solution = d_solver.factor_and_solve(band, d_residual, regularizers);
    d_solver.inverse_diagonal(band, d_scatter);
    for (int t = 0; t < d_tx; ++t) {
        const float* diagonal = d_scatter[t].re;
        for (int m = 0; m < d_size; ++m) {
            const float smoothed =
                (diagonal[wrap(m - 1, d_size)] + 2 * diagonal[m] + diagonal[wrap(m + 1, d_size)]) /
                4;
            const float gain =
                std::max(1 / smoothed - regularizers[t], least_measured_gain * regularizers[t]);
            d_precision[t].re[m] = std::min(gain, d_energies[t].re[m]) / noise;
        }
    }
    band.despread(solution, d_change);
}

/// The precision of what the channel alone says of each symbol, from the channel over time and
/// frequency.
void LinearDetector::predict_precision(float noise)
{
    const bool uneven = d_by_subcarrier && (d_kind == Kind::ep || d_priors);
    for (int t = 0; uneven && t < d_tx; ++t)
        simd::harmonic_neighbours(d_neighbours[t].re, d_regularizers[t].re, ici_shares, d_size,
                                  d_inverses);
    const Planes& own = uneven ? d_neighbours : d_regularizers;
    // Another stream interferes mostly from the same subcarrier.
    const bool mixed = uneven && d_tx > 1;
    for (int t = 0; mixed && t < d_tx; ++t)
        for (int m = 0; m < d_size; ++m)
            d_scatter[t].re[m] =
                std::min(d_regularizers[t].re[m], known_regularizer_ratio * d_energies[t].re[m] +
                                                      d_neighbours[t].re[m] * least_gain_share);
    d_response.inverse_diagonal(own, mixed ? d_scatter : own, d_precision);
    for (int t = 0; t < d_tx; ++t)
        simd::to_precisions(d_precision[t].re, own[t].re, d_energies[t].re, noise,
                            d_precision.length());
    d_precision.clear_padding();
}

simd::Beliefs LinearDetector::beliefs(int t) const
{
    return { d_means[t],           d_change[t],
             d_regularizers[t].re, 1,
             d_precision[t].re,    d_evidence[t],
             d_posterior[t],       d_variances[t].re,
             d_scatter[t].re,      d_priors ? d_priors->weights(t) : simd::LevelWeights() };
}

/// The extrinsic update: takes each symbol's own prior out of the linear estimate, and denoises
/// what is left. Where the estimates scatter by more than their precision allows, it is lowered to
/// suit. Returns the mean posterior variance.
float LinearDetector::extrinsic_update(float noise, bool first)
{
    const int size = d_size;
    float mean_variance = 0;
    for (int t = 0; t < d_tx; ++t) {
        float *precision = d_precision[t].re, *lowered = d_lowered[t].re;
        const Parts scatter = d_scatter[t];
        simd::Beliefs beliefs = this->beliefs(t);
        beliefs.prior_weight = d_kind == Kind::zf ? 0 : 1 / noise;
        for (int round = 1;; ++round) {
            simd::extrinsic_update(constellation().axes(), constellation().levels(), beliefs,
                                   d_means.length());
            if (round == most_calibration_rounds || !d_meter.scales(scatter.re, scatter.im))
                break;
            std::transform(precision, precision + size, scatter.im, precision, std::multiplies());
            // Later, the cause is priors that are too sure, and the estimates themselves must stay.
            if (first)
                continue;
            std::transform(scatter.im, scatter.im + size, beliefs.regularizers, lowered,
                           std::multiplies());
            beliefs.regularizers = lowered;
        }
        mean_variance += simd::sum(d_variances[t].re, d_size) / (d_size * d_tx);
    }
    return mean_variance;
}

/// A linear estimate's errors have heavy tails, so every symbol must be settled, not only the mean.
bool LinearDetector::is_done(float mean_variance) const
{
    const auto settled = [this](float variance) { return is_settled(d_constellation, variance); };
    bool done = settled(mean_variance);
    for (int t = 0; done && t < d_tx; ++t)
        done = std::all_of(d_variances[t].re, d_variances[t].re + d_size, settled);
    return done;
}

void LinearDetector::update_priors(float noise, float damping)
{
    const int length = d_means.length();
    for (int t = 0; t < d_tx; ++t) {
        const float variance = simd::sum(d_variances[t].re, d_size) / d_size;
        const float overlap =
            simd::real_dot(d_variances[t], d_precision[t], nullptr, length) / d_size;
        simd::update_priors(
            beliefs(t),
            { noise, damping, d_by_subcarrier, variance, overlap, d_regularizers[t].re }, length);
    }
    d_means.clear_padding();
    d_regularizers.clear_padding();
}

} // namespace gr::mpdd::dsp
