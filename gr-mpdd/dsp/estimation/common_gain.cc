#include "common_gain.h"

#include "../core/size_limits.h"
#include <numeric>

namespace gr::mpdd::dsp {
namespace {

/// The phase is measured on runs of so many samples.
constexpr int phase_run = 8;
/// The rates of phase noise that are tried: linewidths from 8e-6 to 2e-3 of the sample rate.
constexpr float least_phase_rate = 5e-5f;
constexpr int phase_rates = 5;
/// In nepers. An error of the channel's fit moves the level as much as the phase, so the phase's
/// evidence must also pass a multiple of the level's.
constexpr float least_phase_evidence = 8, level_evidence_weight = 2;

/// A step is measured between so many samples on each side.
constexpr int step_side = 32;
/// A new step needs this many variances, and this change of amplitude (1.5 dB). Noise needs far
/// fewer, but an error of the fit adds up over a whole side.
constexpr double least_step_significance = 80, least_step = 0.19;
constexpr double least_known_step_significance = 12;
/// More than this is a signal that comes or goes, and no AGC.
constexpr double most_step = 4.5;
constexpr float most_correction = 100;
constexpr size_t most_steps = 4;

} // namespace

void CommonGain::forget()
{
    d_steps.clear();
    d_rate = 0;
}

void CommonGain::measure(const std::vector<HeardFrame*>& frames)
{
    const int size = frames[0]->samples.size(), rx = frames[0]->samples.rows();
    if (d_products.size() != size)
        d_products.reset(2, size);
    d_sums.resize(frames.size() * size + 1);
    Match* sum = d_sums.data();
    for (const HeardFrame* frame : frames) {
        for (const int row : { 0, 1 }) {
            simd::Product products[limits::max_streams];
            for (int r = 0; r < rx; ++r)
                products[r] = { frame->signal[r], row ? frame->signal[r] : frame->residual[r] };
            simd::sum_products(d_products[row], products, rx, true, d_products.length());
        }
        const simd::Parts product = d_products[0], energy = d_products[1];
        const float precision = 1 / frame->weighed;
        for (int i = 0; i < size; ++i, ++sum)
            sum[1] = { sum->product + Complex(product.re[i] * precision, product.im[i] * precision),
                       sum->energy + energy.re[i] * precision };
    }
}

bool CommonGain::follow_steps(const std::vector<HeardFrame*>& frames)
{
    const int size = frames[0]->samples.size(), count = static_cast<int>(d_sums.size()) - 1;
    const auto time_of = [&](int place) { return frames[place / size]->window + place % size; };
    struct Step
    {
        int place;
        double significance;
        Complex ratio;
    };
    const auto step_at = [&](int place, int side = step_side) {
        const Match before = d_sums[place] - d_sums[std::max(place - side, 0)],
                    after = d_sums[std::min(place + side, count)] - d_sums[place];
        const Complex early = 1.0 + before.product / (before.energy + 1e-9),
                      late = 1.0 + after.product / (after.energy + 1e-9);
        const double change = (late - early).real();
        return Step{ place,
                     2 * change * change * before.energy * after.energy /
                         (before.energy + after.energy + 1e-9),
                     late * std::conj(early) / (std::norm(early) + 1e-9) };
    };
    const auto best_of = [&](int first, int last, int stride, int side = step_side) {
        Step best{ first, 0, 1 };
        for (int place = std::max(first, 1); place < std::min(last, count); place += stride)
            if (const Step step = step_at(place, side); step.significance > best.significance)
                best = step;
        return best;
    };
    Step step = best_of(step_side, count - step_side, phase_run);
    if (step.significance < least_known_step_significance)
        return false;
    step = best_of(step.place - phase_run, step.place + phase_run, 1);
    // The fit has smoothed the step over, so it is best measured close by, where the noise allows.
    const Step near = best_of(step.place - phase_run, step.place + phase_run, 1, phase_run);
    const double wide_nepers = std::log(std::abs(step.ratio));
    if (near.significance > least_step_significance / 2)
        step = { near.place, std::max(step.significance, near.significance), near.ratio };
    const int64_t time = time_of(step.place);
    // The channel's fit takes up a part of a step, and gives it back over the next rounds.
    const bool known = std::any_of(d_steps.begin(), d_steps.end(), [&](int64_t each) {
        return std::abs(each - time) <= phase_run;
    });
    const double change = std::max(std::abs(step.ratio), 1 / std::abs(step.ratio));
    const simd::Parts last = frames.back()->correction[0] + (size - 1);
    const double level = std::hypot(*last.re, *last.im) / std::abs(step.ratio);
    // A smooth error of the fit differs less between nearer samples, and leaves the power alone.
    const auto power_from = [&](int first) {
        double sum = 1e-30;
        for (int place = std::max(first, 0); place < std::min(first + step_side, count); ++place)
            for (int r = 0; r < frames[0]->clean.rows(); ++r) {
                const simd::Parts value = frames[place / size]->clean[r] + place % size;
                sum += *value.re * *value.re + *value.im * *value.im;
            }
        return sum;
    };
    const double nepers = std::log(std::abs(step.ratio));
    const bool is_sharp =
        std::log(std::abs(step_at(step.place, phase_run).ratio)) / wide_nepers > 0.6;
    const bool shows =
        std::log(power_from(step.place) / power_from(step.place - step_side)) / nepers > 1;
    if (!(change < most_step && level < most_correction && level > 1 / most_correction) ||
        (!known && (step.significance < least_step_significance || change < 1 + least_step ||
                    !is_sharp || !shows || d_steps.size() == most_steps)))
        return false;
    if (!known)
        d_steps.push_back(time);
    const Sample undo(1.0 / step.ratio);
    for (HeardFrame* frame : frames) {
        frame->stepped |= !known && time < frame->window + size;
        for (int row = -1; row < frame->interference.rows(); ++row) {
            const simd::Parts values = row < 0 ? frame->correction[0] : frame->interference[row];
            for (int64_t i = std::max<int64_t>(time - frame->window, 0); i < size; ++i) {
                const Sample value = Sample(values.re[i], values.im[i]) * undo;
                values.re[i] = value.real(), values.im[i] = value.imag();
            }
        }
    }
    return true;
}

/// Calls `visit(frame, middle, error, variance)` for each run: what the residual says that the
/// signal should be multiplied by, less 1.
template <class Visit>
void CommonGain::for_each_run(const std::vector<HeardFrame*>& frames, Visit visit) const
{
    const int size = frames[0]->samples.size();
    for (size_t k = 0; k < frames.size(); ++k) {
        for (int first = 0; first < size; first += phase_run) {
            const int last = std::min(first + phase_run, size);
            const Match match = d_sums[k * size + last] - d_sums[k * size + first];
            const double variance = 1 / (match.energy + 1e-6);
            visit(*frames[k], (first + last) / 2, Sample(match.product * variance),
                  static_cast<float>(variance));
        }
    }
}

bool CommonGain::shows_phase_noise(const std::vector<HeardFrame*>& frames)
{
    d_phase.views.clear();
    d_level.views.clear();
    for_each_run(frames, [&](const HeardFrame& frame, int middle, Sample error, float variance) {
        if (!frame.trusted)
            return;
        d_phase.views.push_back({ frame.window + middle, error.imag(), variance / 2 });
        d_level.views.push_back({ frame.window + middle, error.real(), variance / 2 });
    });
    if (d_phase.views.size() < 2)
        return false;
    const float rate = d_phase.likeliest_rate(least_phase_rate, phase_rates);
    const float evidence = d_phase.evidence(rate) - least_phase_evidence;
    return evidence > 0 && evidence > level_evidence_weight * d_level.evidence(rate);
}

/// The phase's phasor is smoothed as a complex walk, which needs no unwrapping, however far the
/// phase has run since the last round.
void CommonGain::follow_phase(const std::vector<HeardFrame*>& frames)
{
    const auto unit = [](Sample value) { return value / std::sqrt(std::norm(value) + 1e-20f); };
    d_turns.views.clear();
    d_trusted.views.clear();
    d_applied.clear();
    for_each_run(frames, [&](const HeardFrame& frame, int middle, Sample error, float variance) {
        const simd::Parts correction = frame.correction[0] + middle;
        const Sample applied = d_applied.emplace_back(unit({ *correction.re, -*correction.im }));
        d_turns.views.push_back({ frame.window + middle, applied * (1.0f + error), variance });
        if (frame.trusted)
            d_trusted.views.push_back(d_turns.views.back());
    });
    if (d_trusted.views.size() > 1) {
        d_rate = d_trusted.likeliest_rate(least_phase_rate, phase_rates);
        if (d_trusted.evidence(d_rate) < least_phase_evidence) {
            d_rate = 0;
            return;
        }
    }
    // All of the walk is in one of its two dimensions.
    d_turns.smooth(2 * d_rate);
    for (size_t i = 0; i < d_applied.size(); ++i) {
        Sample& value = d_turns.views[i].value;
        value = std::norm(value) > 1e-12f ? d_applied[i] * std::conj(unit(value)) : 1;
    }
    for (HeardFrame* frame : frames) {
        const simd::Parts turns = d_products[0];
        for_each_between(d_turns.views, frame->window, d_products.size(), [&](int i, Sample turn) {
            // Nearly back to the unit circle, and never to 0.
            turn = std::norm(turn) > 0.5f ? turn * (1.5f - 0.5f * std::norm(turn)) : 1;
            turns.re[i] = turn.real(), turns.im[i] = turn.imag();
        });
        simd::multiply(frame->correction[0], turns, d_products.length());
        for (int r = 0; r < frame->interference.rows(); ++r)
            simd::multiply(frame->interference[r], turns, d_products.length());
    }
}

bool CommonGain::update(const std::vector<HeardFrame*>& frames, bool searches)
{
    const auto past = [&](int64_t each) { return each < frames[0]->window; };
    d_steps.erase(std::remove_if(d_steps.begin(), d_steps.end(), past), d_steps.end());
    if (!searches && d_steps.empty() && d_rate == 0)
        return false;
    const auto refresh = [&] {
        for (HeardFrame* frame : frames)
            frame->refresh();
    };
    measure(frames);
    const bool stepped = follow_steps(frames);
    if (stepped) {
        refresh();
        measure(frames);
    }
    if (d_rate == 0 && !shows_phase_noise(frames))
        return stepped;
    follow_phase(frames);
    refresh();
    return true;
}

} // namespace gr::mpdd::dsp
