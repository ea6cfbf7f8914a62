#pragma once

#include "dsp/burst/resampler.h"

namespace gr::mpdd::air {

using dsp::Sample;

/// Frequency shift, low-pass filter and arbitrary resampler, and a second shift. Samples are known
/// by their numbers: input n is at time n / in_hz, and output m at m / out_hz.
class Converter
{
public:
    struct Plan
    {
        long double in_hz, out_hz;
        double width_hz; ///< what the filter passes, round DC
        double shift_in_hz, shift_out_hz;
        /// Delays the signal by the filter's reach, so that no output waits for a later input.
        bool causal;
    };

    Converter(const Plan& plan, int streams, int64_t first_input, int64_t first_output);

    int64_t next_input() const { return d_inputs[0].end(); }
    int64_t next_output() const { return d_next; }
    /// How far the filter reads to either side, in inputs.
    int reach() const { return d_half; }
    /// The inputs that are missing for so many more outputs.
    size_t needed(size_t outputs) const;
    /// The outputs that there are after so many more inputs.
    size_t ready(size_t inputs = 0) const;

    void push(const Sample* const* in, size_t count);
    void pull(Sample* const* out, size_t count);

private:
    long double position(int64_t output) const { return output * d_step - d_delay; }
    /// The number after the last input that an output reads.
    int64_t end_for(int64_t output) const;

    long double d_step;
    int d_half, d_delay;
    bool d_deaf;
    double d_shift_in;
    dsp::Phase d_shift_out;
    std::optional<dsp::Resampler> d_resampler; ///< none where outputs are just inputs
    std::vector<dsp::SampleBuffer> d_inputs;
    int64_t d_next, d_quiet_from;
    std::vector<Sample> d_tone;
};

inline bool is_silent(const Sample* const* streams, int number, size_t count)
{
    return std::all_of(streams, streams + number, [&](const Sample* samples) {
        return std::all_of(samples, samples + count, [](Sample each) { return each == 0.0f; });
    });
}

} // namespace gr::mpdd::air
