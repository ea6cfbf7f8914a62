#pragma once

#include "../core/types.h"
#include <cstdint>
#include <vector>

namespace gr::mpdd::dsp {

/// Polyphase resampler for a sample clock offset, with linear interpolation between its phases.
/// Output n is the input at n x ratio. It adds no delay, so it holds back the outputs whose filter
/// reaches inputs that are yet to come. Positions are in fixed point, and so are exact.
class ClockResampler
{
public:
    /// The most samples in one call.
    static constexpr size_t most = 2048;

    explicit ClockResampler(int streams);

    /// Input samples for each output sample, within 0.2% of 1. The position goes on without a jump.
    void set_ratio(double ratio);

    /// Whether outputs are just inputs. Then `pass` takes the place of `push` and `pull`.
    bool idle() const;
    /// Notes samples that went round it, in case the ratio changes.
    void pass(const Sample* const* in, size_t count);

    /// The inputs that are missing for so many outputs.
    size_t needed(size_t outputs) const;
    /// Where to write that many inputs, or fewer. `push` then takes them.
    Sample* const* space();
    void push(size_t count) { d_filled += count; }
    /// The outputs that can be made. After the stream has `ended`, zeros follow it.
    size_t ready(bool ended) const;
    void pull(Sample* const* out, size_t count);

    /// How far after the next output lies the one that is nearest to the input `back` samples
    /// before the next. Either way it is at most a few times `most`.
    int64_t output_near(int64_t back) const;

private:
    static constexpr int point = 48, phase_bits = 6;
    static constexpr int64_t one = int64_t{ 1 } << point;

    int64_t outputs_before(int64_t place) const;

    int d_taps, d_early;
    Aligned<float> d_rows, d_slopes, d_mu;
    std::vector<Aligned<Sample>> d_inputs;
    std::vector<Sample*> d_space;
    Aligned<Sample> d_result;
    int64_t d_filled;
    int64_t d_place = 0; ///< of the next output's first tap, in `d_inputs`
    int64_t d_stride = one;
};

} // namespace gr::mpdd::dsp
