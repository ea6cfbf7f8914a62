#include "adviser.h"

#include "../core/checks.h"
#include "../core/size_limits.h"
#include "../estimation/pilot_pattern.h"

namespace gr::mpdd::dsp {
namespace {

/// The rounds have stalled on a frame whose residual stays this far over the burst's least.
constexpr float stalled_excess = 8;
/// Unless noise explains that: the squared spacing of the received points must be this far over it.
constexpr float clear_spacing = 15;
/// A burst whose frames differ in power by more than this was interrupted, which looks like any
/// spread.
constexpr float interrupted_ratio = 100;
constexpr int hops_between_looks = 8;

/// A cause must make this share of the residual.
constexpr double least_blame = 0.15;
/// The widest continuous Doppler spectrum that the fit follows well, in subcarrier spacings each
/// way.
constexpr double widest_spectrum_bins = 1.5;
/// A spectrum with this share of its bins filled is continuous.
constexpr double continuous_share = 0.6;
/// Pilot frames fail from about so many turns of the Doppler between two of them.
constexpr double most_turns_between_pilots = 0.25;
/// The rounds start reliably with this many pilots for each of the channel's degrees of freedom,
/// and for each bit of a symbol. They seldom fail with that.
constexpr double pilots_for_each_freedom = 1.5;

/// The least of 1, 2, 3, 4, 6, 8, 12 and so on that is at least `value`.
int rounded_up(double value)
{
    return value <= 3 ? std::max(static_cast<int>(std::ceil(value)), 1)
                      : fast_length(static_cast<int>(std::ceil(value)));
}

std::string for_delay(const Frame& frame, const Spread& spread)
{
    constexpr int pulse_tails = 4;
    const int prefix =
        rounded_up(std::max(spread.delay_samples * 9 / 8 + pulse_tails, frame.prefix() + 1));
    const std::string cause = "the delay spread is longer than the cyclic prefix; ";
    if (prefix > limits::max_burst_prefix)
        return cause + "no prefix holds it, so lower sample_rate_hz";
    return text(cause, "set the frame's prefix to ", prefix,
                2 * prefix > frame.symbols() ? text(" and its symbols to ", 4 * prefix) : "");
}

std::string for_doppler(const Frame& frame, const Spread& spread)
{
    const std::string cause = "the Doppler spread is wider than the frame allows; ";
    const int bins = rounded_up(std::max(spread.doppler_bins, frame.max_doppler_bins() + 0.5));
    const bool continuous = spread.bins_filled > continuous_share;
    if (bins <= frame.symbols() / 16 && !(continuous && spread.doppler_bins > widest_spectrum_bins))
        return text(cause, "set the frame's max_doppler_bins to ", bins);
    int factor = 2;
    while (spread.doppler_bins > factor * widest_spectrum_bins)
        factor *= 2;
    const std::string first =
        text(cause, "set pilot_share to 0.5",
             frame.max_doppler_bins() < 2 ? " and max_doppler_bins to 2" : "");
    if (frame.symbols() / factor < 2 * frame.prefix())
        return cause + "no frame holds it together with this prefix, so shorten the prefix or "
                       "lower the carrier";
    if (frame.symbols() / factor < limits::min_burst_symbols)
        return text(first, ", and multiply sample_rate_hz and the frame's prefix by ", factor);
    return text(first, ", and the frame's symbols to ", frame.symbols() / factor);
}

std::string advice_on_pilots(const Header& header, const Spread& spread)
{
    if (header.version == 1)
        return spread.doppler_bins * (header.pilots + 1) < most_turns_between_pilots
                   ? ""
                   : "the Doppler spread is too wide for the pilot frames of burst format 1; "
                     "leave out pilot_spacing, and set burst_format to 2";
    const double share = static_cast<double>(header.pilots) / PilotPattern::parts;
    const double needed =
        pilots_for_each_freedom * spread.load * std::max(header.bits_per_symbol, 2);
    if (needed < share)
        return "";
    const std::string cause =
        "the delay and Doppler spreads together are too wide for the pilots; ";
    if (header.pilots == PilotPattern::most_parts)
        return cause + (header.code.rate() == 1
                            ? "there can be no more of them, so set fec to conv"
                            : "there can be no more of them, and the link is at its limit");
    return text(cause, "set pilot_share to ",
                std::min(std::ceil(10 * std::max(needed, share + 0.05)), 5.0) / 10);
}

std::string advice_on_frame(const Frame& frame, const Spread& spread, bool stalled)
{
    if (spread.late > least_blame && spread.late > spread.fast &&
        spread.delay_samples > frame.prefix())
        return for_delay(frame, spread);
    const bool too_wide =
        spread.bins_filled > continuous_share && spread.doppler_bins > widest_spectrum_bins + 0.2;
    if (spread.fast > least_blame || (stalled && too_wide))
        return for_doppler(frame, spread);
    return "";
}

} // namespace

void Adviser::watch(const ChannelTracker& tracker,
                    const Header& header,
                    int frames,
                    const ChannelTracker::Outcome& outcome)
{
    Burst& burst = d_burst;
    burst.least_residual = std::min(burst.least_residual, outcome.least);
    for (int k = 0; k < tracker.waiting(); ++k) {
        const float power = mean_power(tracker.waiting_frame(k).clean);
        burst.least_power = std::min(burst.least_power, power);
        burst.most_power = std::max(burst.most_power, power);
    }
    const float spacing = d_frame.constellation().spacing();
    const bool stalled =
        outcome.most > stalled_excess * burst.least_residual &&
        burst.least_power * spacing * spacing > clear_spacing * burst.least_residual;
    const bool due = --burst.hops_to_wait <= 0;
    if (outcome.sure || !(stalled || due) ||
        burst.most_power > interrupted_ratio * burst.least_power)
        return;
    burst.hops_to_wait = hops_between_looks;
    const Spread spread = d_meter.measure(tracker, frames);
    // More pilots are no cure where the frame itself is at fault.
    if (std::string advice = advice_on_frame(d_frame, spread, stalled); !advice.empty())
        burst.advice = std::move(advice);
    else if (stalled && burst.advice.empty())
        burst.advice = advice_on_pilots(header, spread);
}

std::string Adviser::on_lost_header(const ChannelTracker& sounder)
{
    return advice_on_frame(d_frame, d_meter.measure(sounder, sounder.waiting()), true);
}

} // namespace gr::mpdd::dsp
