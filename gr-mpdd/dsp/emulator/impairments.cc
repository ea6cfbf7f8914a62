#include "impairments.h"

#include <algorithm>

namespace gr::mpdd::dsp {

Impairments::Impairments(const ImpairmentSettings& settings, End end, int streams, uint64_t seed)
    : d_end(end),
      d_front(settings, end, streams, seed),
      d_clock(streams),
      d_in(streams),
      d_out(streams),
      d_latest(settings)
{
    apply(settings);
}

void Impairments::apply(const ImpairmentSettings& settings)
{
    d_front.set(settings);
    // A fast DAC sends its samples in less time, and a fast ADC takes more of them.
    const double speed = 1 + settings.clock_offset_ppm.value_or(0) * 1e-6;
    d_clock.set_ratio(d_end == End::tx ? speed : 1 / speed);
    d_ideal = settings.ideal();
}

void Impairments::update(const std::function<void(ImpairmentSettings&)>& edit)
{
    const std::lock_guard lock(d_mutex);
    ImpairmentSettings settings = d_latest;
    edit(settings);
    settings.check();
    d_changes = { { 0, d_latest = settings } };
}

void Impairments::schedule(const ImpairmentSettings& settings, uint64_t air_sample)
{
    settings.check();
    const std::lock_guard lock(d_mutex);
    d_changes.erase(d_changes.lower_bound(air_sample), d_changes.end());
    d_changes[air_sample] = d_latest = settings;
}

void Impairments::hold_at(std::optional<uint64_t> air_sample)
{
    const std::lock_guard lock(d_mutex);
    d_hold = air_sample;
}

uint64_t Impairments::take_changes()
{
    const uint64_t now = air_samples();
    const std::lock_guard lock(d_mutex);
    for (; !d_changes.empty() && d_changes.begin()->first <= now;
         d_changes.erase(d_changes.begin()))
        apply(d_changes.begin()->second);
    const uint64_t next = d_changes.empty() ? UINT64_MAX : d_changes.begin()->first;
    return std::min(next, std::max(d_hold.value_or(UINT64_MAX), now)) - now;
}

Impairments::Moved Impairments::advance(
    const Sample* const* in, Sample* const* out, Moved at, size_t count, size_t room, bool ended)
{
    const bool sends = d_end == End::tx;
    // A receiver first makes all the outputs that it can under the old settings.
    const uint64_t until = !sends && d_clock.ready(false) ? 0 : take_changes();
    room = std::min<uint64_t>({ room, ClockResampler::most, sends ? until : UINT64_MAX });
    if (room == 0)
        return { 0, 0 };
    for (int s = 0; s < streams(); ++s)
        d_in[s] = count ? in[s] + at.in : nullptr, d_out[s] = out[s] + at.out;

    const bool idle = d_clock.idle();
    const size_t taken = std::min<uint64_t>(
        { count, idle ? room : d_clock.needed(room), sends ? UINT64_MAX : until });
    if (taken > 0) {
        Sample* const* middle = idle ? d_out.data() : d_clock.space();
        sends ? d_front.converter(d_in.data(), middle, taken)
              : d_front.analogue(d_in.data(), middle, taken);
        idle ? d_clock.pass(middle, taken) : d_clock.push(taken);
    }
    const size_t made = idle ? taken : std::min(room, d_clock.ready(ended && taken == count));
    if (!idle)
        d_clock.pull(d_out.data(), made);
    sends ? d_front.analogue(d_out.data(), d_out.data(), made)
          : d_front.converter(d_out.data(), d_out.data(), made);
    d_inputs += taken, d_outputs += made;
    return { taken, made };
}

int64_t Impairments::output_of(uint64_t input) const
{
    return d_outputs + d_clock.output_near(d_inputs - input);
}

} // namespace gr::mpdd::dsp
