#include "tracked_frame.h"

namespace gr::mpdd::dsp {
namespace {

/// Of the first frame's power.
constexpr float least_residual = 1e-9f;
/// A frame's own residual feeds back into its channel by at most this share.
constexpr float most_reaction = 0.6f;
/// The part of the residual that is put down to doubtful symbols may be low by this share.
constexpr float unknown_margin = 0.2f;
/// A residual up to this many times the noise is explained.
constexpr float clean_excess = 4;
/// Posterior variances, over the squared spacing of the constellation, under which symbols are
/// decided; and a channel's error under which a blind frame can start.
constexpr float decided_variance = 1e-4f, blind_error = 0.02f;
/// A round that leaves more than these shares of the residual has stalled: while symbols are in
/// doubt, once they are decided, for a frame that would rest, and for one that tells of phase
/// noise.
constexpr float stalled_share = 0.87f, decided_share = 0.5f, resting_share = 0.85f,
                trusted_share = 0.7f;
/// The same for a blind frame's error.
constexpr float waiting_share = 0.8f;
/// A frame is trusted under this posterior variance, and over this SNR.
constexpr float trusted_variance = 1e-3f, trusted_snr = 10;
/// Where taps leak much into each other, as at the window's end, whole steps overshoot. Each time
/// that the residual grows by so much, the step shrinks, down to a limit.
constexpr float overshoot = 1.15f, step_factor = 0.7f, least_step_share = 0.4f;

} // namespace

void TrackedFrame::begin(const Levels& levels)
{
    known = messages.posterior_variance < 1e-5f;
    measure(levels);
    // How much of the residual is the channel's error is not known yet.
    own_noise = error = before = reaction = 0;
}

void TrackedFrame::measure(const Levels& levels)
{
    variance = std::max(mean_power(residual), least_residual);
    weighed = std::max(variance, least_weighed_noise * levels.signal);
    own_noise = variance - unknown * power - error;
}

void TrackedFrame::take_fit(float share, const Levels& levels)
{
    error_before = std::exchange(error, share * variance);
    reaction = std::min(share * std::max(1 - unknown, 0.0f), most_reaction);
    noise = std::max(levels.noise, own_noise - unknown_margin * unknown * power) + error;
}

void TrackedFrame::take_round(const Levels& levels)
{
    measure(levels);
    if (rounds++ > 0 && variance > overshoot * before)
        step = std::max(step_factor * step, least_step_share);
    trusted = messages.posterior_variance < trusted_variance && variance > trusted_share * before &&
              power > trusted_snr * variance;
}

float TrackedFrame::squared_spacing() const
{
    return priors.constellation().spacing() * priors.constellation().spacing();
}

bool TrackedFrame::is_clean(const Levels& levels) const
{
    return variance < clean_excess * std::max(levels.noise, least_weighed_noise * levels.signal);
}

bool TrackedFrame::is_decided(const Levels& levels) const
{
    return known || (messages.rounds > 1 && is_clean(levels) &&
                     messages.posterior_variance < decided_variance * squared_spacing());
}

bool TrackedFrame::may_rest(const Levels& levels) const
{
    return is_decided(levels) && is_clean(levels) && before > 0 &&
           variance > resting_share * before;
}

bool TrackedFrame::is_improving(const Levels& levels) const
{
    return before == 0 || variance < (is_decided(levels) ? decided_share : stalled_share) * before;
}

bool TrackedFrame::must_wait(const TrackedFrame* last) const
{
    if (!is_blind() || error < blind_error * squared_spacing() * variance)
        return false;
    return error_before == 0 || error < waiting_share * error_before ||
           (last && !last->known && last->messages.rounds < 2);
}

} // namespace gr::mpdd::dsp
