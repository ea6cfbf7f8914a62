#include "front_end.h"

#include "../core/checks.h"
#include "../core/size_limits.h"
#include "../simd/noise.h"
#include <algorithm>

namespace gr::mpdd::dsp {
namespace {

/// The usual value for a solid-state amplifier.
constexpr double usual_smoothness = 2;
/// Of the sample rate. A step of phase noise then stays under half a turn.
constexpr double widest_line = 0.01;
/// Any two numbers: they keep the ends' phase noise apart under one seed.
constexpr uint64_t oscillator_keys[] = { 0x243f6a8885a308d3, 0x13198a2e03707344 };

double amplitude_of(double db) { return std::pow(10, db / 20); }

/// Q has gain g and lies phi off quadrature. A circular signal keeps its power.
std::optional<simd::IqMatrix> rails_of(const ImpairmentSettings& settings, End end)
{
    const double g = amplitude_of(settings.iq_gain_db.value_or(0));
    const double phi = settings.iq_phase_deg.value_or(0) * pi / 180;
    if (g == 1 && phi == 0 && !settings.dc_dbfs)
        return std::nullopt;
    const double level = std::sqrt(2 / (1 + g * g));
    const float ii = level, leak = -level * g * std::sin(phi), qq = level * g * std::cos(phi);
    const Sample dc(std::polar(settings.dc_dbfs ? amplitude_of(*settings.dc_dbfs) : 0,
                               settings.dc_phase_deg.value_or(0) * pi / 180));
    return end == End::tx ? simd::IqMatrix{ ii, leak, 0, qq, dc }
                          : simd::IqMatrix{ ii, 0, leak, qq, dc };
}

/// Mid-tread, as two's complement is, so that silence stays silent. One bit gives the sign.
std::optional<simd::Levels> levels_of(const ImpairmentSettings& settings)
{
    if (!settings.quantiser_bits && !settings.clip_dbfs)
        return std::nullopt;
    const float full = amplitude_of(settings.clip_dbfs.value_or(0));
    if (!settings.quantiser_bits)
        return simd::Levels{ -full, full, 0, 0 };
    if (*settings.quantiser_bits == 1)
        return simd::Levels{ -full / 2, full / 2, full, 0.5f };
    const float step = std::ldexp(full, 1 - static_cast<int>(*settings.quantiser_bits));
    return simd::Levels{ -full, full - step, step, 0 };
}

} // namespace

const std::vector<ImpairmentKey>& impairment_keys()
{
    using S = ImpairmentSettings;
    static const std::vector<ImpairmentKey> keys{
        { "sample_rate_hz", &S::sample_rate_hz, 1e-6, 1e18 },
        { "carrier_hz", &S::carrier_hz, 0, 1e18 },
        { "carrier_offset_ppm", &S::carrier_offset_ppm, -1000, 1000 },
        { "carrier_offset_hz", &S::carrier_offset_hz, -1e12, 1e12 },
        { "clock_offset_ppm", &S::clock_offset_ppm, -1000, 1000 },
        { "linewidth_hz", &S::linewidth_hz, 0, 1e12 },
        { "iq_gain_db", &S::iq_gain_db, -20, 20 },
        { "iq_phase_deg", &S::iq_phase_deg, -45, 45 },
        { "dc_dbfs", &S::dc_dbfs, -200, 100 },
        { "dc_phase_deg", &S::dc_phase_deg, -360, 360 },
        { "saturation_dbfs", &S::saturation_dbfs, -200, 100 },
        { "rapp_smoothness", &S::rapp_smoothness, 0.5, 100 },
        { "quantiser_bits", &S::quantiser_bits, 1, 20 },
        { "clip_dbfs", &S::clip_dbfs, -200, 100 },
    };
    return keys;
}

ImpairmentSettings::Value& ImpairmentSettings::named(const std::string& name)
{
    return this->*entry_named("a setting", name, impairment_keys()).value;
}

double ImpairmentSettings::cfo_hz() const
{
    return carrier_offset_hz.value_or(0) +
           carrier_offset_ppm.value_or(0) * 1e-6 * carrier_hz.value_or(0);
}

void ImpairmentSettings::check() const
{
    const double rate = sample_rate_hz.value_or(0);
    check_rate("sample_rate_hz", rate);
    for (const ImpairmentKey& key : impairment_keys())
        if (const Value& value = this->*key.value)
            require(*value >= key.low && *value <= key.high, key.name, *value, "from ", key.low,
                    " to ", key.high);
    const double bits = quantiser_bits.value_or(1), ppm = carrier_offset_ppm.value_or(0);
    require(bits == std::floor(bits), "quantiser_bits", bits, "a whole number");
    require(ppm == 0 || carrier_hz.value_or(0) > 0, "carrier_offset_ppm", ppm,
            "0 without a carrier_hz for it to be a part of");
    require(std::fabs(cfo_hz()) < rate / 2,
            ppm == 0 ? "carrier_offset_hz" : "carrier_offset_ppm, with carrier_offset_hz,",
            text(cfo_hz(), " Hz"), "under half the sample rate, ", rate / 2, " Hz, in size");
    require(linewidth_hz.value_or(0) <= widest_line * rate, "linewidth_hz",
            linewidth_hz.value_or(0), "at most a hundredth of the sample rate, ",
            widest_line * rate);
}

bool ImpairmentSettings::ideal() const
{
    return cfo_hz() == 0 && clock_offset_ppm.value_or(0) == 0 && linewidth_hz.value_or(0) == 0 &&
           !saturation_dbfs && !rails_of(*this, End::tx) && !levels_of(*this);
}

FrontEnd::FrontEnd(const ImpairmentSettings& settings, End end, int streams, uint64_t seed)
    : d_end(end),
      d_streams(in_range("streams", streams, 1, limits::max_streams)),
      d_key(seed ^ oscillator_keys[end == End::rx]),
      d_draws(piece),
      d_phases(piece + simd::overrun),
      d_work(piece + simd::overrun)
{
    set(settings);
}

void FrontEnd::set(const ImpairmentSettings& settings)
{
    settings.check();
    const double rate = *settings.sample_rate_hz;
    // A receiver mixes down, so its oscillator's error comes with the other sign.
    d_step = phase_step(d_end == End::tx ? settings.cfo_hz() : -settings.cfo_hz(), rate);
    // A Wiener phase whose steps have variance 2 pi B / Fs gives a Lorentzian line, B wide at -3
    // dB.
    d_walk = std::sqrt(settings.linewidth_hz.value_or(0) / (2 * pi * rate)) * 0x1p32;
    d_rails = rails_of(settings, d_end);
    d_levels = levels_of(settings);
    d_saturation = settings.saturation_dbfs ? std::pow(10, *settings.saturation_dbfs / 10) : 0;
    d_smoothness = settings.rapp_smoothness.value_or(usual_smoothness);
}

void FrontEnd::run_oscillator(int count)
{
    if (const uint64_t number = d_sample / piece; d_walk > 0 && d_drawn != number) {
        simd::fill_noise(d_draws.data(), { 0, simd::block_samples }, d_key,
                         number * simd::block_samples, std::sqrt(2.0f));
        d_drawn = number;
    }
    // Sums of whole numbers are exact, so the walk does not depend on where the stream is cut.
    const float* draws = &d_draws[d_sample % piece];
    int32_t* phases = d_phases.data();
    const float walk = d_walk;
    const Phase step = d_step;
    Phase phase = d_phase;
    for (int i = 0; i < count; ++i) {
        phases[i] = static_cast<int32_t>(phase >> 32);
        phase += step + (static_cast<Phase>(static_cast<int64_t>(walk * draws[i])) << 32);
    }
    d_phase = phase;
}

void FrontEnd::copy(const Sample* const* in, Sample* const* out, size_t count) const
{
    for (int s = 0; s < d_streams; ++s)
        if (in[s] != out[s])
            std::copy_n(in[s], count, out[s]);
}

void FrontEnd::converter(const Sample* const* in, Sample* const* out, size_t count)
{
    if (!d_levels)
        return copy(in, out, count);
    for (int s = 0; s < d_streams; ++s)
        for (size_t done = 0; done < count; done += piece) {
            const int part = std::min<size_t>(piece, count - done);
            std::copy_n(in[s] + done, part, d_work.data());
            simd::quantise(d_work.data(), part, *d_levels);
            std::copy_n(d_work.data(), part, out[s] + done);
        }
}

void FrontEnd::analogue(const Sample* const* in, Sample* const* out, size_t count)
{
    const bool turns = d_step != 0 || d_walk > 0 || d_phase != 0;
    if (!turns && !d_rails && d_saturation == 0) {
        d_sample += count;
        return copy(in, out, count);
    }
    Sample* work = d_work.data();
    for (size_t done = 0; done < count;) {
        const int part = std::min<size_t>(piece - d_sample % piece, count - done);
        if (turns)
            run_oscillator(part);
        for (int s = 0; s < d_streams; ++s) {
            std::copy_n(in[s] + done, part, work);
            if (d_rails && d_end == End::tx)
                simd::mix_rails(work, part, *d_rails);
            // The amplifier acts on the envelope alone, so it and the oscillator commute.
            if (d_saturation > 0)
                simd::compress(work, part, d_saturation, d_smoothness);
            if (turns)
                simd::rotate(work, part, d_phases.data());
            if (d_rails && d_end == End::rx)
                simd::mix_rails(work, part, *d_rails);
            std::copy_n(work, part, out[s] + done);
        }
        done += part, d_sample += part;
    }
}

void FrontEnd::process(const Sample* const* in, Sample* const* out, size_t count)
{
    if (d_end == End::tx) {
        converter(in, out, count);
        analogue(out, out, count);
    } else {
        analogue(in, out, count);
        converter(out, out, count);
    }
}

} // namespace gr::mpdd::dsp
