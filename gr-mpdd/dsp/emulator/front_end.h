#pragma once

#include "../core/phase.h"
#include "../simd/block.h"
#include "../simd/impairments.h"
#include <optional>
#include <string>
#include <vector>

namespace gr::mpdd::dsp {

enum class End
{
    tx,
    rx
};

/// The impairments of one end. What is left out is off. docs/impairments.md has the equations.
struct ImpairmentSettings
{
    using Value = std::optional<double>;
    Value sample_rate_hz, carrier_hz;
    Value carrier_offset_ppm, carrier_offset_hz, clock_offset_ppm, linewidth_hz;
    Value iq_gain_db, iq_phase_deg, dc_dbfs, dc_phase_deg;
    Value saturation_dbfs, rapp_smoothness, quantiser_bits, clip_dbfs;

    /// Throws if there is no such setting.
    Value& named(const std::string& name);
    /// Throws if a value is out of range.
    void check() const;
    /// Whether the output is the input.
    bool ideal() const;
    /// The oscillator's whole error.
    double cfo_hz() const;
};

struct ImpairmentKey
{
    const char* name;
    ImpairmentSettings::Value ImpairmentSettings::* value;
    double low, high;
};
const std::vector<ImpairmentKey>& impairment_keys();

/// Every impairment but the clock offset: one output sample for each input sample, with no delay.
/// The streams share one oscillator. Input and output may be the same arrays.
class FrontEnd
{
public:
    FrontEnd(const ImpairmentSettings& settings, End end, int streams, uint64_t seed);

    /// From the next sample. The oscillator's phase goes on from where it is.
    void set(const ImpairmentSettings& settings);

    /// Both stages, in this end's order.
    void process(const Sample* const* in, Sample* const* out, size_t count);
    /// The DAC or ADC: clipping and quantisation.
    void converter(const Sample* const* in, Sample* const* out, size_t count);
    /// IQ imbalance and DC, the oscillator, the amplifier; at a receiver in reverse.
    void analogue(const Sample* const* in, Sample* const* out, size_t count);

private:
    static constexpr int piece = 2 * simd::block_samples; ///< the real draws in a block of noise

    void run_oscillator(int count);
    void copy(const Sample* const* in, Sample* const* out, size_t count) const;

    End d_end;
    int d_streams;
    uint64_t d_key, d_sample = 0;
    std::optional<uint64_t> d_drawn; ///< the piece that `d_draws` holds
    Phase d_phase = 0, d_step = 0;
    float d_walk = 0; ///< the deviation of a step of phase noise, in 2^-32 turns
    std::optional<simd::IqMatrix> d_rails;
    std::optional<simd::Levels> d_levels;
    float d_saturation = 0, d_smoothness = 0;
    Aligned<float> d_draws;
    Aligned<int32_t> d_phases;
    Aligned<Sample> d_work;
};

} // namespace gr::mpdd::dsp
