#include "common_gain.h"

#include "../core/size_limits.h"
#include "tune.h"
#include <numeric>

namespace gr::mpdd::dsp {
namespace {

/// The phase is measured on runs of so many samples.
constexpr int phase_run = 8;
/// The rates of phase noise that are tried: linewidths from 2e-6 to 2e-3 of the sample rate.
constexpr float least_phase_rate = 1.25e-5f;
constexpr int phase_rates = 6;
/// In nepers. An error of the channel's fit moves the level as much as the phase, so the phase's
/// evidence must also pass a multiple of the level's.
constexpr float least_phase_evidence = 6, level_evidence_weight = 2;

/// A step is measured between so many samples on each side.
constexpr int step_side = 32;
/// A new step needs this many variances, and this change of amplitude (1.5 dB).
constexpr double least_step_significance = 25, least_step = 0.19;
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
        const float precision = 1 / frame->variance;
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
    const auto step_at = [&](int place) {
        const Match before = d_sums[place] - d_sums[std::max(place - step_side, 0)],
                    after = d_sums[std::min(place + step_side, count)] - d_sums[place];
        const Complex early = 1.0 + before.product / (before.energy + 1e-9),
                      late = 1.0 + after.product / (after.energy + 1e-9);
        const double change = (late - early).real();
        return Step{ place,
                     2 * change * change * before.energy * after.energy /
                         (before.energy + after.energy + 1e-9),
                     late * std::conj(early) / (std::norm(early) + 1e-9) };
    };
    const auto best_of = [&](int first, int last, int stride) {
        Step best{ first, 0, 1 };
        for (int place = std::max(first, 1); place < std::min(last, count); place += stride)
            if (const Step step = step_at(place); step.significance > best.significance)
                best = step;
        return best;
    };
    Step step = best_of(phase_run, count, phase_run);
    if (step.significance < least_step_significance / 2)
        return false;
    step = best_of(step.place - phase_run, step.place + phase_run, 1);
    const int64_t time = time_of(step.place);
    const auto past = [&](int64_t each) { return each < frames[0]->window; };
    d_steps.erase(std::remove_if(d_steps.begin(), d_steps.end(), past), d_steps.end());
    // The channel's fit takes up a part of a step, and gives it back over the next rounds.
    const bool known = std::any_of(d_steps.begin(), d_steps.end(), [&](int64_t each) {
        return std::abs(each - time) <= phase_run;
    });
    const double change = std::max(std::abs(step.ratio), 1 / std::abs(step.ratio));
    const simd::Parts last = frames.back()->correction[0] + (size - 1);
    const double level = std::hypot(*last.re, *last.im) / std::abs(step.ratio);
    if (!(change < most_step && level < most_correction && level > 1 / most_correction) ||
        (!known && (step.significance < least_step_significance || change < 1 + least_step ||
                    d_steps.size() == most_steps)))
        return false;
    if (!known)
        d_steps.push_back(time);
    const Sample undo(1.0 / step.ratio);
    for (HeardFrame* frame : frames) {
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

bool CommonGain::follow_phase(const std::vector<HeardFrame*>& frames)
{
    const int size = frames[0]->samples.size();
    d_phase.views.clear();
    d_level.views.clear();
    d_turns.views.clear();
    float applied = 0;
    Sample before = 0;
    for (size_t k = 0; k < frames.size(); ++k) {
        for (int first = 0; first < size; first += phase_run) {
            const int last = std::min(first + phase_run, size), middle = (first + last) / 2;
            const Match match = d_sums[k * size + last] - d_sums[k * size + first];
            const float variance = static_cast<float>(0.5 / (match.energy + 1e-6));
            const Sample error(match.product * (2.0 * variance));
            const simd::Parts correction = frames[k]->correction[0];
            const Sample now(correction.re[middle], correction.im[middle]);
            applied -= now == before || before == Sample() ? 0 : std::arg(now * std::conj(before));
            before = now;
            const int64_t time = frames[k]->window + middle;
            d_phase.views.push_back({ time, applied + error.imag(), variance });
            d_level.views.push_back({ time, error.real(), variance });
            d_turns.views.push_back({ time, applied, 0 });
        }
    }
    if (d_phase.views.size() < 2)
        return false;
    const float rate = d_phase.likeliest_rate(least_phase_rate, phase_rates);
    const float evidence = d_phase.evidence(rate);
    if (!(evidence > least_phase_evidence &&
          evidence > level_evidence_weight * d_level.evidence(rate) + least_phase_evidence)) {
        d_rate = 0;
        return false;
    }
    d_phase.smooth(d_rate = rate);
    for (size_t i = 0; i < d_turns.views.size(); ++i)
        d_turns.views[i].value =
            std::polar(1.0f, d_turns.views[i].value.real() - d_phase.views[i].value);
    for (HeardFrame* frame : frames) {
        const simd::Parts turns = d_products[0];
        for_each_between(d_turns.views, frame->window, size, [&](int i, Sample turn) {
            turn *= 1.5f - 0.5f * std::norm(turn); // Back to the unit circle.
            turns.re[i] = turn.real(), turns.im[i] = turn.imag();
        });
        simd::multiply(frame->correction[0], turns, d_products.length());
        for (int r = 0; r < frame->interference.rows(); ++r)
            simd::multiply(frame->interference[r], turns, d_products.length());
    }
    return true;
}

void CommonGain::update(const std::vector<HeardFrame*>& frames)
{
    const auto refresh = [&] {
        for (HeardFrame* frame : frames)
            frame->refresh();
    };
    measure(frames);
    if (TUNE("STEPS", 1) && follow_steps(frames)) {
        refresh();
        measure(frames);
    }
    if (TUNE("PHASE", 1) && follow_phase(frames))
        refresh();
}

} // namespace gr::mpdd::dsp
