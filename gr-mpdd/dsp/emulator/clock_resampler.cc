#include "clock_resampler.h"

#include "../core/taps.h"
#include "../simd/impairments.h"
#include <algorithm>

namespace gr::mpdd::dsp {
namespace {

Taps taps_ahead(double samples) { return taps_of(-samples, Interpolator::wide); }

} // namespace

ClockResampler::ClockResampler(int streams)
    : d_taps(static_cast<int>(taps_ahead(0.5).weights.size())),
      d_early(d_taps / 2 - 1),
      d_mu(2 * (most + simd::overrun)),
      d_inputs(streams, Aligned<Sample>(most + most / 64 + 2 * d_taps + simd::overrun)),
      d_space(streams),
      d_result(most + simd::overrun),
      d_filled(d_early)
{
    // Between 64 phases a straight line is off by (pi / 64)^2 / 8 at most, which is -70 dB.
    constexpr int phases = 1 << phase_bits;
    d_rows.resize((phases + 1) * d_taps);
    for (int phase = 0; phase <= phases; ++phase) {
        const Taps taps = taps_ahead(static_cast<double>(phase) / phases);
        for (int i = 0; i < static_cast<int>(taps.weights.size()); ++i)
            d_rows[phase * d_taps + d_early - taps.first - i] = static_cast<float>(taps.weights[i]);
    }
    for (int i = 0; i < phases * d_taps; ++i)
        d_slopes.push_back(d_rows[i + d_taps] - d_rows[i]);
}

void ClockResampler::set_ratio(double ratio) { d_stride = std::llround(ratio * one); }

bool ClockResampler::idle() const { return d_stride == one && d_place == 0 && d_filled == d_early; }

void ClockResampler::pass(const Sample* const* in, size_t count)
{
    const size_t kept = std::min<size_t>(count, d_early);
    for (size_t s = 0; s < d_inputs.size(); ++s) {
        Sample* past = d_inputs[s].data();
        std::copy_n(in[s] + count - kept, kept, std::move(past + kept, past + d_early, past));
    }
}

size_t ClockResampler::needed(size_t outputs) const
{
    const int64_t last = (d_place + (static_cast<int64_t>(outputs) - 1) * d_stride) >> point;
    return std::max<int64_t>(last + d_taps - d_filled, 0);
}

Sample* const* ClockResampler::space()
{
    for (size_t s = 0; s < d_inputs.size(); ++s)
        d_space[s] = d_inputs[s].data() + d_filled;
    return d_space.data();
}

int64_t ClockResampler::outputs_before(int64_t place) const
{
    const int64_t span = place - d_place;
    return span / d_stride + (span % d_stride > 0);
}

size_t ClockResampler::ready(bool ended) const
{
    return std::max<int64_t>(outputs_before((d_filled - (ended ? d_early : d_taps - 1)) * one), 0);
}

int64_t ClockResampler::output_near(int64_t back) const
{
    return outputs_before((d_filled - back - d_early) * one - one / 2);
}

void ClockResampler::pull(Sample* const* out, size_t count)
{
    for (Aligned<Sample>& inputs : d_inputs)
        std::fill_n(inputs.data() + d_filled, d_taps, 0);
    constexpr int shift = point - phase_bits;
    constexpr int64_t within = (int64_t{ 1 } << shift) - 1;
    const int64_t drift = d_stride - one;
    for (size_t done = 0; done < count;) {
        // A run of outputs lies between the same two phases, and so shares its filters.
        const int64_t start = d_place & within, left = count - done;
        const int64_t reach = drift > 0 ? within - start : start;
        const int run = drift == 0 ? left : std::min(left, reach / std::abs(drift) + 1);
        float* mu = d_mu.data();
        // Through 32 bits, which every processor converts a vector at a time.
        constexpr int dropped = shift - 30;
        for (int64_t i = 0, place = start; i < run; ++i, place += drift)
            mu[2 * i] = mu[2 * i + 1] = static_cast<int32_t>(place >> dropped) * 0x1p-30f;
        const int row = ((d_place & (one - 1)) >> shift) * d_taps;
        for (size_t s = 0; s < d_inputs.size(); ++s) {
            simd::farrow(d_result.data(), &d_inputs[s][d_place >> point], run, &d_rows[row],
                         &d_slopes[row], d_taps, mu);
            std::copy_n(d_result.data(), run, out[s] + done);
        }
        done += run, d_place += run * d_stride;
    }
    if (const int64_t used = d_place >> point) {
        for (Aligned<Sample>& inputs : d_inputs)
            std::move(inputs.begin() + used, inputs.begin() + d_filled, inputs.begin());
        d_filled -= used, d_place -= used * one;
    }
}

} // namespace gr::mpdd::dsp
