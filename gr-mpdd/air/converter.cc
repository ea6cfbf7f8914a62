#include "converter.h"

#include "dsp/core/taps.h"
#include "dsp/simd/vectors.h"

namespace gr::mpdd::air {

Converter::Converter(const Plan& plan, int streams, int64_t first_input, int64_t first_output)
    : d_step(plan.in_hz / plan.out_hz),
      d_half(0),
      d_deaf(!(plan.width_hz > 0)),
      d_shift_in(plan.shift_in_hz / plan.in_hz),
      d_shift_out(dsp::phase_of(plan.shift_out_hz / plan.out_hz)),
      d_inputs(streams, dsp::SampleBuffer(first_input)),
      d_next(first_output),
      d_quiet_from(INT64_MIN)
{
    if (!d_deaf && (d_step != 1 || plan.width_hz < plan.in_hz)) {
        d_resampler = dsp::Resampler::low_pass(plan.width_hz / plan.in_hz, d_step);
        d_half = d_resampler->reach() - 1;
    }
    d_delay = plan.causal ? d_half + 1 : 0;
}

int64_t Converter::end_for(int64_t output) const
{
    return static_cast<int64_t>(std::floor(position(output))) + d_half + 1;
}

size_t Converter::needed(size_t outputs) const
{
    return std::max<int64_t>(end_for(d_next + outputs - 1) - next_input(), 0);
}

size_t Converter::ready(size_t inputs) const
{
    const int64_t end = next_input() + inputs;
    auto last = static_cast<int64_t>((end - d_half + d_delay) / d_step) + 1;
    while (end_for(last) > end)
        --last;
    return std::max<int64_t>(last + 1 - d_next, 0);
}

void Converter::push(const Sample* const* in, size_t count)
{
    for (size_t s = 0; s < d_inputs.size(); ++s)
        d_inputs[s].append(in[s], count);
    if (!d_deaf && !is_silent(in, d_inputs.size(), count))
        d_quiet_from = next_input();
}

void Converter::pull(Sample* const* out, size_t count)
{
    const long double first = position(d_next), whole = std::floor(first);
    const auto origin = static_cast<int64_t>(whole);
    const bool quiet = origin - d_half >= d_quiet_from;
    if (d_shift_out && !quiet) {
        d_tone.resize(count);
        dsp::fill_tone(d_tone.data(), count, d_shift_out * d_next, d_shift_out);
    }
    const dsp::Timing timing{ origin, static_cast<double>(first - whole),
                              static_cast<double>(d_step), -d_shift_in };
    d_next += count;
    for (size_t s = 0; s < d_inputs.size(); ++s) {
        if (quiet)
            std::fill_n(out[s], count, 0);
        else if (d_resampler)
            d_resampler->read(d_inputs[s], timing, 0, count, out[s]);
        else if (count > 0)
            std::copy_n(d_inputs[s].at(origin), count, out[s]);
        if (d_shift_out && !quiet)
            dsp::simd::multiply(out[s], out[s], d_tone.data(), count);
        d_inputs[s].release(end_for(d_next) - 2 * d_half - 2);
    }
}

} // namespace gr::mpdd::air
