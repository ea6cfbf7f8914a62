#include "channel_tracker.h"

#include <algorithm>
#include <functional>

namespace gr::mpdd::dsp {
namespace {

/// Room for paths a little faster than the frame was made for, in subcarrier spacings, and for the
/// tails of a pulse, in samples.
constexpr double doppler_margin_bins = 0.75;
constexpr int delay_margin = 6;

/// A frame with more than this times the first one's power is damage, and counts as silence.
constexpr float most_frame_power = 1e16f;
/// Each tap costs the detectors time, so one under this share of the noise joins the noise. Past an
/// SNR of 40 dB no more are kept, since they would lie under the pulse's own error.
constexpr float weakest_tap = 4e-3f, least_tap_noise = 1e-4f;
/// The fit searches its whole area in one of so many rounds, and in all before the first release.
constexpr int rounds_between_searches = 3;
/// The cap on a hop's work, in rounds of a fit of up to `usual_tones`. A wider fit costs the square
/// of its tones. Blind frames start one after another, and so get more.
constexpr int most_rounds = 10, most_blind_rounds = 24, usual_tones = 34;
/// A frame has no CSI where its signal is under this share of its noise, or under this multiple of
/// the fit's error. A fit to noise alone has about the power of its error.
constexpr float least_frame_snr = 0.02f, least_fit_snr = 3;
/// Frames whose noise differs by less than this factor share their CSI.
constexpr float same_noise_ratio = 1.4f;

} // namespace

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
      d_equaliser(frame, options.tx, options.rx),
      d_symbols(options.rx * frame.symbols())
{
    restart();
}

void ChannelTracker::restart(const std::vector<double>& noise_powers)
{
    d_fit.forget();
    d_common_gain.forget();
    d_tones.forget();
    d_frames.clear();
    d_released = 0;
    d_model = TapModel(d_options.rx, d_options.tx);
    d_equaliser.set_model(d_model);
    d_levels = {};
    d_quality = {};
    d_scaled = d_correcting = false;
    d_scales.assign(d_options.rx, 1);
    d_antenna_noise.assign(d_options.rx, 1);
    for (size_t r = 0; r < noise_powers.size(); ++r)
        d_scales[r] = 1 / std::sqrt(noise_powers[r]);
}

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
    const int size = d_frame.symbols();
    if (!d_scaled)
        choose_scales(symbols);
    TrackedFrame frame(d_options.rx, size, static_cast<int64_t>(start) - d_frame.advance());
    for (int r = 0; r < d_options.rx; ++r)
        std::transform(symbols + r * size, symbols + (r + 1) * size, &d_symbols[r * size],
                       [scale = static_cast<float>(d_scales[r])](Sample x) { return x * scale; });
    d_equaliser.to_samples(d_symbols.data(), frame.samples);
    if (!(mean_power(frame.samples) < most_frame_power))
        frame.samples.clear();
    const simd::Parts last = d_frames.empty() ? simd::Parts{} : d_frames.back().correction[0];
    std::fill_n(frame.correction[0].re, size, last.re ? last.re[size - 1] : 1);
    std::fill_n(frame.correction[0].im, size, last.im ? last.im[size - 1] : 0);
    frame.refresh();

    const int64_t span = int64_t{ d_options.window } * d_frame.samples();
    for (; d_released > 0 && frame.window + size - d_frames.front().window > span; --d_released)
        d_frames.pop_front();
    d_frames.push_back(std::move(frame));
    d_rounds = 0;
    set_priors(waiting() - 1, std::move(priors));
}

void ChannelTracker::set_priors(int index, Priors priors)
{
    d_equaliser.start(at(index), std::move(priors), d_levels.signal, d_levels.noise);
    at(index).begin(d_levels);
    observe(at(index));
}

void ChannelTracker::observe(TrackedFrame& frame)
{
    d_fit.observe(frame.window, frame.sent, frame.residual, frame.weighed, frame.step,
                  frame.observation);
    d_fitted = false;
}

/// The thermal noise shows best in the frames whose residual has the least else in it.
void ChannelTracker::measure_levels()
{
    double noise = 0, weights = 0, least = INFINITY, signal = 0;
    for (const TrackedFrame& frame : d_frames) {
        const double doubt = frame.variance + 4.0 * std::fabs(frame.variance - frame.own_noise);
        const double weight = 1 / (doubt * doubt * doubt * doubt);
        noise += weight * std::max(frame.own_noise, frame.variance / 20);
        weights += weight;
        least = std::min<double>(least, frame.variance);
        signal += frame.power / d_frames.size();
    }
    d_levels = { static_cast<float>(std::max(signal, least)), static_cast<float>(noise / weights) };
}

void ChannelTracker::refit()
{
    std::vector<const BasisFit::Observation*> window;
    for (const TrackedFrame& frame : d_frames)
        window.push_back(&frame.observation);
    // Gauss's two points give each frame's mean error.
    std::vector<int64_t> instants;
    for (int k = 0; k < waiting(); ++k)
        for (const double place : { 0.21, 0.79 })
            instants.push_back(at(k).window + std::lround(place * d_frame.symbols()));
    std::vector<float> errors;
    d_fit.fit(window, d_released == 0 || d_rounds % rounds_between_searches == 1,
              d_common_gain.phase_noise(), instants, errors);
    measure_levels();
    d_model =
        d_fit.model(weakest_tap * std::max(d_levels.noise, least_tap_noise * d_levels.signal));
    d_equaliser.set_model(d_model);
    for (int k = 0; k < waiting(); ++k)
        at(k).take_fit(d_options.tx * (errors[2 * k] + errors[2 * k + 1]) / (2 * at(k).weighed),
                       d_levels);
    d_fitted = true;
}

/// Returns whether the frames' residuals have changed.
bool ChannelTracker::correct_frames(bool searches_tones, bool searches_gain)
{
    if (!d_options.corrects_frames)
        return false;
    std::vector<HeardFrame*> frames;
    for (int k = 0; k < waiting(); ++k)
        frames.push_back(&at(k));
    if (searches_tones)
        d_tones.search(frames);
    const bool turned = d_common_gain.update(frames, searches_gain);
    return d_correcting = d_tones.update(frames) || turned;
}

void ChannelTracker::iterate()
{
    // What is known of the radio's faults leaves the new frames before the fit sees them.
    if (d_rounds == 0 && correct_frames(true, false)) {
        for (int k = 0; k < waiting(); ++k) {
            if (at(k).before > 0)
                continue;
            at(k).measure(d_levels);
            observe(at(k));
        }
    }
    if (!d_fitted)
        refit();
    for (int k = 0; k < waiting(); ++k) {
        TrackedFrame& frame = at(k);
        frame.rests = !d_correcting && frame.may_rest(d_levels);
        frame.before = frame.variance;
        if (frame.rests || frame.must_wait(k > 0 ? &at(k - 1) : nullptr))
            continue;
        const bool detects = !frame.is_decided(d_levels) && !d_model.taps.empty();
        d_equaliser.refine(frame, frame.reaction, frame.noise, detects);
        frame.take_round(d_levels);
    }
    // A weak tone, or a gain step, shows only once most of the signal is explained.
    const bool searches = d_rounds++ % 2 == 1;
    correct_frames(searches, searches || d_released == 0);
    for (int k = 0; k < waiting(); ++k) {
        if (std::exchange(at(k).stepped, false))
            set_priors(k, at(k).priors);
        if (at(k).rests || at(k).before == 0)
            continue;
        at(k).measure(d_levels);
        observe(at(k));
    }
}

ChannelTracker::Outcome ChannelTracker::converge(int frames)
{
    const auto first = d_frames.begin() + d_released, last = first + frames;
    const bool blind = std::any_of(first, last, std::mem_fn(&TrackedFrame::is_blind));
    const auto goes_on = [this](const TrackedFrame& frame) {
        return frame.is_improving(d_levels) || (frame.is_blind() && !d_model.taps.empty());
    };
    double work = blind ? most_blind_rounds : most_rounds;
    for (int round = 0; work > 0 && (round < 2 || std::any_of(first, last, goes_on)); ++round) {
        work -= std::max(std::pow(1.0 * d_model.tones.size() / usual_tones, 2), 1.0);
        iterate();
    }
    Outcome outcome{ true, INFINITY, 0 };
    for (auto frame = first; frame != last; ++frame)
        outcome = { outcome.sure && frame->is_decided(d_levels),
                    std::min(outcome.least, frame->weighed),
                    std::max(outcome.most, frame->variance) };
    return outcome;
}

std::vector<float> ChannelTracker::llrs(int index) const
{
    const TrackedFrame& each = d_frames[d_released + index];
    const Constellation& constellation = each.priors.constellation();
    std::vector<float> ratios(each.evidence.size() * constellation.bits());
    constellation.soft_bits(each.evidence.data(), each.precision.data(),
                            static_cast<int>(each.evidence.size()), ratios.data());
    return ratios;
}

void ChannelTracker::assess(int frames)
{
    if (!d_fitted)
        refit();
    d_quality = { 0, d_levels.noise };
    std::fill(d_antenna_noise.begin(), d_antenna_noise.end(), 0);
    for (int k = 0; k < frames; ++k) {
        d_quality.signal += at(k).power / frames;
        for (int r = 0; r < d_options.rx; ++r)
            d_antenna_noise[r] += simd::energy(at(k).residual[r], at(k).residual.length()) /
                                  (at(k).variance * d_frame.symbols() * frames);
    }
    // An antenna that is dead has no noise, and no signal either.
    for (double& share : d_antenna_noise)
        share = std::max(share, 1e-3);
}

void ChannelTracker::drop(int frames)
{
    assess(frames);
    d_released += frames;
}

std::vector<double> ChannelTracker::noise_powers() const
{
    std::vector<double> powers;
    for (int r = 0; r < d_options.rx; ++r)
        powers.push_back(std::max<double>(d_levels.noise * d_antenna_noise[r],
                                          least_tap_noise * d_levels.signal) /
                         (d_scales[r] * d_scales[r]));
    return powers;
}

std::vector<double> ChannelTracker::interferer_hz() const
{
    std::vector<double> frequencies = d_tones.frequencies();
    for (double& frequency : frequencies)
        frequency *= d_options.sample_rate_hz;
    return frequencies;
}

std::vector<Path> ChannelTracker::paths_at(uint64_t reference_sample) const
{
    const int tx = d_options.tx, rx = d_options.rx;
    std::vector<Path> paths;
    paths.reserve(d_model.tones.size() * d_model.taps.size());
    for (const TapModel::Tone& tone : d_model.tones) {
        const double doppler_hz =
            static_cast<int64_t>(tone.step) * 0x1p-64 * d_options.sample_rate_hz;
        const Complex turn = phasor(tone.step * reference_sample);
        const Sample* gain = tone.gains.data();
        for (const int tap : tone.taps) {
            const double delay = d_model.taps[tap].delay - d_frame.advance();
            Path& path = paths.emplace_back(Path{ delay, doppler_hz, rx, tx, {} });
            for (int pair = 0; pair < rx * tx; ++pair)
                path.gain.push_back(Complex(*gain++) * turn / d_scales[pair / tx]);
        }
    }
    return paths;
}

/// Uses up the residuals of `count` waiting frames from `first` on.
EstimatedFrames ChannelTracker::run_of(int first, int count, bool heard)
{
    const int size = d_frame.symbols(), rx = d_options.rx;
    EstimatedFrames run;
    run.symbols.resize(rx * count * size);
    run.corrections.resize(count * size);
    double noise = 0;
    for (int k = 0; k < count; ++k) {
        TrackedFrame& frame = at(first + k);
        noise += frame.noise / count;
        run.starts.push_back(frame.window + d_frame.advance());
        frame.correction.join_into(&run.corrections[k * size]);
        frame.with_reaction(d_options.corrects_frames ? frame.reaction : 0);
        d_equaliser.to_symbols(frame.residual, d_symbols.data());
        for (int r = 0; r < rx; ++r)
            std::transform(
                &d_symbols[r * size], &d_symbols[r * size] + size,
                &run.symbols[(r * count + k) * size],
                [scale = static_cast<float>(1 / d_scales[r])](Sample x) { return x * scale; });
    }
    run.csi = { heard ? paths_at(run.starts[0]) : std::vector<Path>(),
                d_options.sample_rate_hz,
                run.starts[0],
                {} };
    for (int r = 0; r < rx; ++r)
        run.csi.noise_power.push_back(noise * d_antenna_noise[r] / (d_scales[r] * d_scales[r]));
    return run;
}

std::vector<EstimatedFrames> ChannelTracker::release(int frames)
{
    assess(frames);
    const auto is_heard = [this](int k) {
        return at(k).power > std::max(least_frame_snr * at(k).noise, least_fit_snr * at(k).error);
    };
    std::vector<EstimatedFrames> runs;
    for (int first = 0, last = 1; first < frames; first = last++) {
        for (float least = at(first).noise, most = least; last < frames; ++last) {
            least = std::min(least, at(last).noise), most = std::max(most, at(last).noise);
            if (is_heard(last) != is_heard(first) || most > same_noise_ratio * least)
                break;
        }
        runs.push_back(run_of(first, last - first, is_heard(first)));
    }
    d_released += frames;
    return runs;
}

} // namespace gr::mpdd::dsp
