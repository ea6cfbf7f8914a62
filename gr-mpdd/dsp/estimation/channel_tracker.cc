#include "channel_tracker.h"

#include "../waveform/waveforms.h"
#include "tune.h"
#include <algorithm>
#include <numeric>

namespace gr::mpdd::dsp {
namespace {

/// Room for paths a little faster than the frame was made for, in subcarrier spacings, and for the
/// tails of a pulse, in samples.
constexpr double doppler_margin_bins = 0.75;
constexpr int delay_margin = 6;

/// No frame weighs in the fit as if its SNR were over 30 dB, or the others would count for nothing
/// in single precision.
constexpr float least_weighed_noise = 1e-3f;
/// Of the first frame's power.
constexpr float least_noise = 1e-9f, most_power = 1e16f;
/// A frame's own residual feeds back into its channel by at most this share.
constexpr float most_reaction = 0.6f;
/// A frame has no CSI where its signal is under this share of its noise.
constexpr float least_frame_snr = 0.02f;
/// Frames whose noise differs by less than this factor share their CSI.
constexpr float same_noise_ratio = 1.4f;

} // namespace

struct ChannelTracker::Slot : HeardFrame
{
    using HeardFrame::HeardFrame;

    Priors priors;
    LinearDetector::Messages messages;
    int turns = 0;
    bool known = false, rests = false;
    Aligned<Sample> evidence;
    std::vector<float> precision;
    BasisFit::Observation observation;

    float unknown = 1; ///< the variance of the symbols about the means that are in use
    float power = 0;   ///< of its signal
    float before = 0;  ///< its residual's variance, a round earlier
    float own_noise = 0, error = 0; ///< apart from the estimate's error, and that error
    float noise = 1;                ///< both, as a detector meets them
    float reaction = 0, step = 1;
    float error_before = INFINITY;
};

ChannelArea ChannelTracker::usual_area(const Frame& frame)
{
    return { -frame.advance() - delay_margin, frame.prefix() - frame.advance() + delay_margin,
             (2 * frame.max_doppler_bins() + doppler_margin_bins) / frame.symbols() };
}

ChannelTracker::ChannelTracker(const Frame& frame, const Options& options)
    : d_frame(frame),
      d_options(options),
      d_fit(frame, options.tx, options.rx, options.area, options.window * frame.samples()),
      d_tones(frame.symbols()),
      d_model(options.rx, options.tx),
      d_band(frame),
      d_detector(d_band, options.tx, options.rx, LinearDetector::Kind::ep),
      d_chirp(2, frame.samples()),
      d_spread(d_band.signal(options.tx)),
      d_heard(d_band.signal(options.rx)),
      d_symbols(std::max(options.tx, options.rx) * frame.symbols())
{
    for (int n = -frame.prefix(); n < frame.symbols(); ++n) {
        const Sample value(phasor(frame.transform().sample_chirp.at(n)));
        for (int row = n < 0; row < 2; ++row) {
            const simd::Parts place = d_chirp[row] + (n + row * frame.prefix());
            *place.re = value.real(), *place.im = value.imag();
        }
    }
    restart();
}

ChannelTracker::~ChannelTracker() = default;

void ChannelTracker::restart(const std::vector<double>& noise_powers)
{
    d_fit.forget();
    d_common_gain.forget();
    d_tones.forget();
    d_slots.clear();
    d_released = 0;
    d_model = TapModel(d_options.rx, d_options.tx);
    d_band.set_model(d_model);
    d_dropped = 0;
    d_noise = d_power = 1;
    d_quality = {};
    d_scaled = d_correcting = false;
    d_scales.assign(d_options.rx, 1);
    d_antenna_noise.assign(d_options.rx, 1);
    for (size_t r = 0; r < noise_powers.size(); ++r)
        d_scales[r] = 1 / std::sqrt(noise_powers[r]);
}

int ChannelTracker::waiting() const { return static_cast<int>(d_slots.size()) - d_released; }

ChannelTracker::Slot& ChannelTracker::waiting_slot(int index) const
{
    return *d_slots[d_released + index];
}

const HeardFrame& ChannelTracker::frame(int index) const { return waiting_slot(index); }

/// The first frame that holds anything gets unit power.
void ChannelTracker::choose_scales(const Sample* symbols)
{
    const int size = d_frame.symbols();
    double power = 0;
    for (int i = 0; i < d_options.rx * size; ++i)
        power += std::norm(Complex(symbols[i]) * d_scales[i / size]) / (d_options.rx * size);
    d_scaled = power > 1e-60 && std::isfinite(power);
    for (double& scale : d_scales)
        scale /= d_scaled ? std::sqrt(power) : 1;
}

void ChannelTracker::push(const Sample* symbols, uint64_t start, Priors priors)
{
    const int size = d_frame.symbols(), rx = d_options.rx;
    if (!d_scaled)
        choose_scales(symbols);
    auto slot = std::make_unique<Slot>(rx, size, static_cast<int64_t>(start) - d_frame.advance());
    const int64_t span = int64_t{ d_options.window } * d_frame.samples();
    for (; d_released > 0 && slot->window + size - d_slots.front()->window > span; --d_released)
        d_slots.pop_front();

    for (int r = 0; r < rx; ++r)
        std::transform(symbols + r * size, symbols + (r + 1) * size, &d_symbols[r * size],
                       [scale = static_cast<float>(d_scales[r])](Sample x) { return x * scale; });
    d_band.spread(d_symbols.data(), slot->samples);
    for (int r = 0; r < rx; ++r) {
        if (simd::energy(slot->samples[r], slot->samples.length()) < most_power * size) {
            simd::multiply(slot->samples[r], d_chirp[0], slot->samples.length());
            continue;
        }
        slot->samples.clear();
        break;
    }
    const simd::Parts correction = slot->correction[0];
    const Slot* last = d_slots.empty() ? nullptr : d_slots.back().get();
    std::fill_n(correction.re, size, last ? last->correction[0].re[size - 1] : 1);
    std::fill_n(correction.im, size, last ? last->correction[0].im[size - 1] : 0);
    slot->refresh();
    slot->sent.reset(d_options.tx, d_frame.samples());
    slot->evidence.resize(d_options.tx * size);
    slot->precision.resize(d_options.tx * size);
    d_slots.push_back(std::move(slot));
    d_rounds = 0;
    set_priors(waiting() - 1, std::move(priors));
}

void ChannelTracker::set_priors(int index, Priors priors)
{
    Slot& slot = waiting_slot(index);
    slot.priors = std::move(priors);
    slot.messages = d_detector.start(slot.priors);
    slot.known = slot.messages.posterior_variance < 1e-5f;
    slot.reaction = 0;
    load_band(slot);
    explain(slot);
    measure(slot);
    // How much of the residual is the channel's error is not known yet.
    slot.own_noise = slot.error = slot.before = 0;
    observe(slot);
}

void ChannelTracker::load_band(const Slot& slot) { d_band.load(slot.window + d_frame.advance()); }

void ChannelTracker::take_chirp_off(const Planes& from, Planes& to) const
{
    for (int r = 0; r < d_options.rx; ++r) {
        const simd::Product product{ d_chirp[0], from[r] };
        simd::sum_products(to[r], &product, 1, true, from.length());
    }
}

/// The fit has taken up a part of this frame's own residual, noise and wrong symbols alike, and would
/// confirm them. Adding that part back (Onsager's reaction term) leaves the frame as a fit to the
/// other frames would see it.
static void add_reaction(HeardFrame& frame, float reaction)
{
    const int length = frame.clean.length();
    for (int r = 0; r < frame.clean.rows(); ++r) {
        simd::add_scaled(frame.residual[r], reaction - 1, frame.residual[r], length);
        simd::add_scaled(frame.residual[r], 1, frame.clean[r], length);
    }
}

/// Takes the frame's samples from its residual.
void ChannelTracker::detect(Slot& slot)
{
    take_chirp_off(slot.residual, d_heard);
    d_detector.refine(d_band, d_heard, slot.noise, TUNE("DAMP", 0.9), slot.priors, slot.messages,
                      slot.evidence.data(), slot.precision.data());
    const float* parts = reinterpret_cast<const float*>(slot.evidence.data());
    if (std::isfinite(simd::sum(parts, 2 * static_cast<int>(slot.evidence.size()))))
        return;
    // An overflow may have left NaN in the padding, where later frames would meet it.
    d_detector = LinearDetector(d_band, d_options.tx, d_options.rx, LinearDetector::Kind::ep);
    slot.messages = d_detector.start(slot.priors);
    std::fill(slot.evidence.begin(), slot.evidence.end(), 0);
    std::fill(slot.precision.begin(), slot.precision.end(), 0.0f);
}

/// Sends the soft symbols through the band, and takes them from the samples in the residual.
void ChannelTracker::explain(Slot& slot)
{
    const int size = d_frame.symbols(), prefix = d_frame.prefix();
    const bool extrinsic = TUNE("EXT", 1) == 2 || (TUNE("EXT", 1) && !d_frame.transform().on_subcarriers);
    (extrinsic ? slot.messages.means : slot.messages.posterior).join_into(d_symbols.data());
    d_band.spread(d_symbols.data(), d_spread);
    slot.unknown = extrinsic ? 0 : slot.messages.posterior_variance;
    float energy = 0;
    for (int t = 0; t < d_options.tx; ++t) {
        if (extrinsic)
            slot.unknown += simd::sum(slot.messages.variances[t].re, size) / (size * d_options.tx);
        energy += simd::energy(d_spread[t], d_spread.length()) / (size * d_options.tx);
        const simd::Parts from = d_spread[t], to = slot.sent[t];
        std::copy_n(from.re, size, std::copy_n(from.re + size - prefix, prefix, to.re));
        std::copy_n(from.im, size, std::copy_n(from.im + size - prefix, prefix, to.im));
        simd::multiply(to, d_chirp[1], slot.sent.length());
    }
    d_band.multiply(false, d_spread, slot.signal);
    slot.power = 0;
    for (int r = 0; r < d_options.rx; ++r) {
        const int length = slot.signal.length();
        simd::multiply(slot.signal[r], d_chirp[0], length);
        if (slot.reaction == 0) {
            std::copy_n(slot.clean[r].re, length, slot.residual[r].re);
            std::copy_n(slot.clean[r].im, length, slot.residual[r].im);
        }
        simd::add_scaled(slot.residual[r], -1, slot.signal[r], length);
        slot.power += simd::energy(slot.signal[r], length) / (size * d_options.rx);
    }
    slot.power /= std::max(energy, 0.01f);
}

void ChannelTracker::measure(Slot& slot) const
{
    float energy = 0;
    for (int r = 0; r < d_options.rx; ++r)
        energy += simd::energy(slot.residual[r], slot.residual.length());
    slot.variance = std::max(energy / (d_frame.symbols() * d_options.rx), least_noise);
    slot.weighed = std::max<float>(slot.variance, TUNE("LWN", least_weighed_noise) * d_power);
    slot.own_noise = slot.variance - slot.unknown * slot.power - slot.error;
}

void ChannelTracker::observe(Slot& slot)
{
    d_fit.observe(slot.window, slot.sent, slot.residual,
                  slot.weighed, slot.step, slot.observation);
    d_fitted = false;
}

/// The thermal noise shows best in the frames that are best known.
void ChannelTracker::weigh_noise()
{
    double sum = 0, weights = 0, least = INFINITY, power = 0;
    for (const auto& slot : d_slots) {
        const double doubt = slot->variance + 4.0 * std::fabs(slot->variance - slot->own_noise);
        const double weight = 1 / (doubt * doubt * doubt * doubt);
        sum += weight * std::max(slot->own_noise, 0.05f * slot->variance);
        weights += weight;
        least = std::min<double>(least, slot->variance);
        power += slot->power / d_slots.size();
    }
    d_noise = static_cast<float>(sum / weights);
    d_power = static_cast<float>(std::max(power, least));
}

void ChannelTracker::refit()
{
    std::vector<const BasisFit::Observation*> window;
    for (const auto& slot : d_slots)
        window.push_back(&slot->observation);
    // Gauss's two points give each frame's mean error.
    std::vector<int64_t> instants;
    for (int k = 0; k < waiting(); ++k)
        for (const double place : { 0.21, 0.79 })
            instants.push_back(waiting_slot(k).window + std::lround(place * d_frame.symbols()));
    std::vector<float> errors;
    d_fit.fit(window, d_released == 0 || d_rounds % static_cast<int>(TUNE("SEARCH", 3)) == 1, d_common_gain.phase_noise(), instants, errors);
    weigh_noise();
    d_model = d_fit.model(TUNE("WEAK", 4e-3) * std::max(d_noise, 1e-4f * d_power), d_dropped);
    d_band.set_model(d_model);
    for (int k = 0; k < waiting(); ++k) {
        Slot& slot = waiting_slot(k);
        const float share =
            d_options.tx * (errors[2 * k] + errors[2 * k + 1]) / 2 / slot.weighed;
        slot.error_before = std::exchange(slot.error, share * slot.variance);
        slot.reaction = std::min<float>(share * std::max(1 - slot.unknown, 0.0f), most_reaction) * TUNE("REACT", 1);
        const float own = slot.own_noise - TUNE("SLACK", 0.2) * slot.unknown * slot.power;
        slot.noise = std::max<float>(d_noise, own) + slot.error;
    }
    d_fitted = true;
}

bool ChannelTracker::is_clean(const Slot& slot) const
{
    return slot.variance < TUNE("SURE", 4) * std::max(d_noise, least_weighed_noise * d_power);
}

bool ChannelTracker::is_decided(const Slot& slot) const
{
    const float spacing = slot.priors.constellation().spacing();
    return slot.known || (slot.messages.rounds > 1 && is_clean(slot) &&
                          slot.messages.posterior_variance < TUNE("SETTLED", 1e-4) * spacing * spacing);
}

/// A frame without pilots would confirm any channel that it is detected with. So it waits until the
/// frames before it predict its channel well, or can do no better.
bool ChannelTracker::is_blind(int index) const
{
    const Slot& slot = waiting_slot(index);
    const float spacing = slot.priors.constellation().spacing();
    if (slot.messages.rounds > 0 || slot.unknown < 1 || slot.error < TUNE("BLIND", 0.02) * spacing * spacing * slot.variance)
        return false;
    const bool improves = slot.error_before == 0 || slot.error < TUNE("IMPROVES", 0.8) * slot.error_before;
    return improves || (index > 0 && !waiting_slot(index - 1).known && waiting_slot(index - 1).messages.rounds < TUNE("LED", 2));
}

void ChannelTracker::iterate()
{
    std::vector<HeardFrame*> frames;
    for (int k = 0; k < waiting(); ++k)
        frames.push_back(&waiting_slot(k));
    if (d_options.corrects_frames && d_rounds == 0) {
        // What is known of the radio's faults leaves the new frames before the fit sees them.
        d_tones.search(frames);
        const bool changed = d_tones.update(frames) | d_common_gain.update(frames, false);
        for (int k = 0; changed && k < waiting(); ++k) {
            if (waiting_slot(k).before > 0)
                continue;
            measure(waiting_slot(k));
            observe(waiting_slot(k));
        }
        d_correcting = changed;
    }
    if (!d_fitted)
        refit();
    for (int k = 0; k < waiting(); ++k) {
        Slot& slot = waiting_slot(k);
        const bool decided = is_decided(slot);
        // Its view of the channel no longer changes.
        slot.rests = decided && is_clean(slot) && !d_correcting && slot.before > 0 && slot.variance > TUNE("REST", 0.85) * slot.before;
        slot.before = slot.variance;
        if (slot.rests || is_blind(k))
            continue;
        load_band(slot);
        add_reaction(slot, slot.reaction);
        if (!decided && !d_model.taps.empty())
            detect(slot);
        explain(slot);
        measure(slot);
        if (slot.variance > TUNE("RISE", 1.15) * slot.before && slot.turns++ > 0)
            slot.step = std::max<float>(TUNE("BACK", 0.7) * slot.step, 0.4f);
        slot.turns = std::max(slot.turns, 1);
        slot.trusted = slot.messages.posterior_variance < TUNE("TRUST", 1e-3) && slot.variance > TUNE("TSTALL", 0.7) * slot.before && slot.variance < 0.1f * slot.power;
    }
    if (d_options.corrects_frames)
        d_correcting = d_common_gain.update(frames, d_rounds % 2 == 1) | d_tones.update(frames);
    for (int k = 0; k < waiting(); ++k) {
        Slot& slot = waiting_slot(k);
        if (slot.rests)
            continue;
        measure(slot);
        observe(slot);
    }
    ++d_rounds;
    if (TUNE("TRACE", 0)) {
        fprintf(stderr, "t%3zu T%3zu n%6.1f q%.0e i%zu|", d_model.tones.size(), d_model.taps.size(), 10 * std::log10(d_noise), d_common_gain.phase_noise(), d_tones.frequencies().size());
        for (int k = 0; k < waiting(); ++k) { Slot& s = waiting_slot(k);
            fprintf(stderr, " %5.1f %5.1f %5.1f %4.1f|", 10 * std::log10(s.variance), 10 * std::log10(s.error), 10 * std::log10(s.messages.posterior_variance), 10 * std::log10(s.power)); }
        fprintf(stderr, "\n");
    }
}

ChannelTracker::Outcome ChannelTracker::converge(int frames)
{
    const bool blind = waiting_slot(frames - 1).unknown == 1 || (frames > 1 && waiting_slot(frames - 2).unknown == 1);
    // A round costs more the more tones it fits, and gains less once they are too few for the channel.
    int work = blind ? TUNE("BWORK", 700) : TUNE("WORK", 300);
    for (int round = 0; work > 0; ++round) {
        work -= std::max<int>(d_model.tones.size() * d_model.tones.size() / 38, 30);
        iterate();
        bool moving = false;
        for (int k = 0; k < frames; ++k)
            moving |= (!waiting_slot(k).known && waiting_slot(k).messages.rounds == 0 && !d_model.taps.empty()) || waiting_slot(k).before == 0 || waiting_slot(k).variance < (is_decided(waiting_slot(k)) ? TUNE("DSTALL", 0.5) : TUNE("STALL", 0.87)) * waiting_slot(k).before;
        if (!moving && round > 0)
            break;
    }
    if (TUNE("TRACE", 0)) fprintf(stderr, "\n");
    Outcome outcome{ true, INFINITY, 0 };
    for (int k = 0; k < frames; ++k) {
        const Slot& slot = waiting_slot(k);
        outcome = { outcome.sure && is_decided(slot), std::min(outcome.least, slot.weighed),
                    std::max(outcome.most, slot.variance) };
    }
    return outcome;
}

std::vector<float> ChannelTracker::llrs(int index) const
{
    const Slot& slot = waiting_slot(index);
    const Constellation& constellation = slot.priors.constellation();
    std::vector<float> ratios(slot.evidence.size() * constellation.bits());
    constellation.soft_bits(slot.evidence.data(), slot.precision.data(),
                            static_cast<int>(slot.evidence.size()), ratios.data());
    return ratios;
}

void ChannelTracker::drop(int frames)
{
    assess(frames);
    d_released += frames;
}

void ChannelTracker::assess(int frames)
{
    if (!d_fitted)
        refit();
    d_quality = { 0, d_noise, 0, 0 };
    const int rx = d_options.rx;
    std::fill(d_antenna_noise.begin(), d_antenna_noise.end(), 0);
    for (int k = 0; k < frames; ++k) {
        const Slot& slot = waiting_slot(k);
        d_quality.signal += slot.power / frames;
        d_quality.error += slot.error / frames;
        d_quality.uncertainty += slot.messages.posterior_variance / frames;
        for (int r = 0; r < rx; ++r)
            d_antenna_noise[r] += simd::energy(slot.residual[r], slot.residual.length()) /
                                  (slot.variance * d_frame.symbols() * frames);
    }
    // An antenna that is dead has no noise, and no signal either.
    for (double& share : d_antenna_noise)
        share = std::max(share, 1e-3);
}

std::vector<double> ChannelTracker::noise_powers() const
{
    std::vector<double> powers;
    for (int r = 0; r < d_options.rx; ++r)
        powers.push_back(std::max(d_noise * d_antenna_noise[r], 1e-4 * d_power) /
                         (d_scales[r] * d_scales[r]));
    return powers;
}

ChannelState ChannelTracker::state_of(const Slot& first, const Slot&, float noise) const
{
    const int tx = d_options.tx, rx = d_options.rx;
    const double rate = d_options.sample_rate_hz;
    ChannelState state{ {}, rate, static_cast<uint64_t>(first.window + d_frame.advance()), {} };
    for (int r = 0; r < rx; ++r)
        state.noise_power.push_back(noise * d_antenna_noise[r] / (d_scales[r] * d_scales[r]));
    for (const TapModel::Tone& tone : d_model.tones) {
        const double doppler_hz = static_cast<int64_t>(tone.step) * 0x1p-64 * rate;
        const Complex turn = phasor(tone.step * state.reference_sample);
        const Sample* gain = tone.gains.data();
        for (const int tap : tone.taps) {
            const double delay = d_model.taps[tap].delay - d_frame.advance();
            Path& path = state.paths.emplace_back(Path{ delay, doppler_hz, rx, tx, {} });
            for (int pair = 0; pair < rx * tx; ++pair)
                path.gain.push_back(Complex(*gain++) * turn / d_scales[pair / tx]);
        }
    }
    return state;
}

std::vector<EstimatedFrames> ChannelTracker::release(int frames)
{
    drop(frames);
    const int size = d_frame.symbols(), rx = d_options.rx;
    const auto slot = [&](int k) -> Slot& { return waiting_slot(k - frames); };
    const auto is_heard = [&](int k) { return slot(k).power > least_frame_snr * slot(k).noise; };
    std::vector<EstimatedFrames> runs;
    for (int first = 0, last = 1; first < frames; first = last++) {
        float least = slot(first).noise, most = least, sum = least;
        for (; last < frames && is_heard(last) == is_heard(first); sum += slot(last++).noise) {
            least = std::min(least, slot(last).noise), most = std::max(most, slot(last).noise);
            if (most > same_noise_ratio * least)
                break;
        }
        const int count = last - first;
        EstimatedFrames& run = runs.emplace_back();
        run.csi = state_of(slot(first), slot(last - 1), sum / count);
        if (!is_heard(first))
            run.csi.paths.clear();
        run.symbols.resize(rx * count * size);
        run.corrections.resize(count * size);
        for (int k = 0; k < count; ++k) {
            Slot& each = slot(first + k);
            run.starts.push_back(each.window + d_frame.advance());
            each.correction.join_into(&run.corrections[k * size]);
            add_reaction(each, d_options.corrects_frames && TUNE("LOO", 1) ? each.reaction : 0);
            take_chirp_off(each.residual, d_heard);
            d_band.despread(d_heard, d_symbols.data());
            for (int r = 0; r < rx; ++r)
                std::transform(&d_symbols[r * size], &d_symbols[r * size] + size,
                               &run.symbols[(r * count + k) * size],
                               [scale = static_cast<float>(1 / d_scales[r])](Sample x) { return x * scale; });
        }
    }
    return runs;
}

} // namespace gr::mpdd::dsp
