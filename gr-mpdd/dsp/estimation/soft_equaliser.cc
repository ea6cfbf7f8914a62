#include "soft_equaliser.h"

#include "../waveform/waveforms.h"

namespace gr::mpdd::dsp {
namespace {

constexpr float soft_damping = 0.9f;
/// Symbols that are not known stay in the residual. This share of them counts as its noise.
constexpr float unknown_share = 0.3f;

} // namespace

SoftEqualiser::SoftEqualiser(const Frame& frame, int tx, int rx)
    : d_frame(frame),
      d_tx(tx),
      d_rx(rx),
      d_band(frame),
      d_detector(d_band, tx, rx, LinearDetector::Kind::ep),
      d_chirp(chirp_row(frame.transform().sample_chirp, 0, frame.symbols())),
      d_sent_chirp(chirp_row(frame.transform().sample_chirp, -frame.prefix(), frame.samples())),
      d_spread(d_band.signal(tx)),
      d_heard(d_band.signal(rx)),
      d_symbols(tx, frame.symbols())
{
}

void SoftEqualiser::to_samples(const Sample* symbols, Planes& samples)
{
    d_band.spread(symbols, samples);
    for (int r = 0; r < d_rx; ++r)
        simd::multiply(samples[r], d_chirp[0], samples.length());
}

void SoftEqualiser::take_chirp_off(const Planes& samples)
{
    for (int r = 0; r < d_rx; ++r)
        simd::product(d_heard[r], d_chirp[0], samples[r], true, samples.length());
}

void SoftEqualiser::to_symbols(const Planes& samples, Sample* symbols)
{
    take_chirp_off(samples);
    d_band.despread(d_heard, symbols);
}

void SoftEqualiser::start(SoftFrame& frame, Priors priors, float signal, float noise)
{
    frame.priors = std::move(priors);
    frame.messages = d_detector.start(frame.priors);
    frame.sent.reset(d_tx, d_frame.samples());
    frame.evidence.assign(d_tx * d_frame.symbols(), 0);
    frame.precision.assign(d_tx * d_frame.symbols(), 0);
    update_means(frame);
    refine(frame, 0, noise + unknown_share * frame.messages.posterior_variance * signal, false);
}

void SoftEqualiser::refine(SoftFrame& frame, float reaction, float noise, bool detects)
{
    d_band.load(frame.window + d_frame.advance());
    d_spectral = d_detector.load_spectral(d_band, noise);
    frame.with_reaction(reaction);
    if (detects) {
        detect(frame, noise);
        update_means(frame);
    }
    if (d_frame.transform().on_subcarriers)
        explain_subcarriers(frame);
    else
        explain(frame);
}

void SoftEqualiser::detect(SoftFrame& frame, float noise)
{
    take_chirp_off(frame.residual);
    d_detector.refine(d_band, d_heard, noise, soft_damping, frame.priors, frame.messages,
                      frame.evidence.data(), frame.precision.data());
    const float* parts = reinterpret_cast<const float*>(frame.evidence.data());
    if (std::isfinite(simd::sum(parts, 2 * static_cast<int>(frame.evidence.size()))))
        return;
    // An overflow may have left NaN in the padding, where later frames would meet it.
    d_detector = LinearDetector(d_band, d_tx, d_rx, LinearDetector::Kind::ep);
    d_spectral = nullptr;
    frame.messages = d_detector.start(frame.priors);
    std::fill(frame.evidence.begin(), frame.evidence.end(), 0);
    std::fill(frame.precision.begin(), frame.precision.end(), 0.0f);
}

void SoftEqualiser::update_means(SoftFrame& frame) const
{
    if (d_frame.transform().on_subcarriers)
        frame.subcarriers.update(frame.priors, frame.evidence.data(), frame.precision.data(), d_rx);
}

void SoftEqualiser::set_sent(SoftFrame& frame, const Planes& symbols)
{
    const int size = d_frame.symbols(), prefix = d_frame.prefix();
    d_band.spread(symbols, d_spread);
    for (int t = 0; t < d_tx; ++t) {
        const simd::Parts from = d_spread[t], to = frame.sent[t];
        std::copy_n(from.re, size, std::copy_n(from.re + size - prefix, prefix, to.re));
        std::copy_n(from.im, size, std::copy_n(from.im + size - prefix, prefix, to.im));
        simd::multiply(to, d_sent_chirp[0], frame.sent.length());
    }
}

/// Of symbols that have that mean energy.
void SoftEqualiser::subtract_signal(SoftFrame& frame, const Planes& symbols, float energy)
{
    const int length = frame.signal.length();
    if (d_spectral) {
        d_spectral->convolve(d_band, symbols, frame.signal);
    } else {
        d_band.spread(symbols, d_spread);
        d_band.multiply(false, d_spread, frame.signal);
        for (int r = 0; r < d_rx; ++r)
            simd::multiply(frame.signal[r], d_chirp[0], length);
    }
    for (int r = 0; r < d_rx; ++r)
        simd::add_scaled(frame.residual[r], -1, frame.signal[r], length);
    frame.power = mean_power(frame.signal) / std::max(energy, 0.01f);
}

/// EP's extrinsic means hold none of the frame's noise, so they do not confirm a wrong channel as
/// the posterior ones would.
void SoftEqualiser::explain(SoftFrame& frame)
{
    const int size = d_frame.symbols();
    const Planes& means = frame.messages.means;
    set_sent(frame, means);
    float energy = 0;
    frame.unknown = 0;
    for (int t = 0; t < d_tx; ++t) {
        frame.unknown += simd::sum(frame.messages.variances[t].re, size) / (size * d_tx);
        energy += simd::energy(means[t], means.length()) / (size * d_tx);
    }
    subtract_signal(frame, means, energy);
}

/// The residual is scaled to what extrinsic means of one variance would leave.
void SoftEqualiser::explain_subcarriers(SoftFrame& frame)
{
    const SubcarrierMeans& means = frame.subcarriers;
    d_symbols.split_from(means.extrinsic.data());
    set_sent(frame, d_symbols);
    d_symbols.split_from(means.posterior.data());
    subtract_signal(frame, d_symbols, means.energy);
    if (frame.messages.rounds == 0) {
        frame.unknown = frame.messages.posterior_variance;
        return;
    }
    for (int r = 0; r < d_rx; ++r)
        simd::add_scaled(frame.residual[r], 1 / means.noise_share - 1, frame.residual[r],
                         frame.residual.length());
    const float doubt = (1 - means.noise_share) * mean_power(frame.residual);
    frame.unknown = frame.power > 0 ? doubt / frame.power : 0;
}

} // namespace gr::mpdd::dsp
