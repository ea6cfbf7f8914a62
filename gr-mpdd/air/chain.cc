#include "chain.h"

#include <volk/volk.h>

namespace gr::mpdd::air {
namespace {

/// The time constant of DC removal.
constexpr double dc_removal_s = 0.1;

dsp::ImpairmentSettings tuned_to(dsp::ImpairmentSettings settings,
                                 const std::optional<wire::Tuning>& tuning)
{
    if (tuning) {
        settings.sample_rate_hz = tuning->rate_hz;
        settings.carrier_hz = tuning->frequency_hz;
    }
    return settings;
}

} // namespace

long double clock_speed(const NodeSettings& node)
{
    return 1 + 1e-6L * node.impairments.clock_offset_ppm.value_or(0);
}

Overlap overlap_of(const wire::Tuning& tuning, const Band& band)
{
    const double offset = tuning.frequency_hz - band.carrier_hz;
    const double low = std::max(offset - tuning.rate_hz / 2, -band.sample_rate_hz / 2),
                 high = std::min(offset + tuning.rate_hz / 2, band.sample_rate_hz / 2);
    // A narrower band would lie wholly in the filter's two slopes.
    const bool passes = high - low >= 0.1 * std::min(tuning.rate_hz, band.sample_rate_hz);
    return { (low + high) / 2, passes ? high - low : 0 };
}

Chain::Chain(const NodeSettings& node,
             const Band& band,
             dsp::End end,
             const std::optional<wire::Tuning>& tuning,
             int64_t air_sample,
             std::optional<int64_t> resumed)
    : d_node(node),
      d_end(end),
      d_tuned(tuning.has_value()),
      d_rate_hz(tuning ? tuning->rate_hz : band.sample_rate_hz),
      d_gains(node.streams),
      d_dc(node.streams),
      d_front(tuned_to(node.impairments, tuning), end, node.streams, node.seed),
      d_out(node.streams)
{
    const wire::Tuning own = tuning.value_or(wire::Tuning{ d_rate_hz, band.carrier_hz, {}, false });
    adjust(own);
    const long double air_hz = band.sample_rate_hz, own_hz = d_rate_hz * clock_speed(node);
    if (!d_tuned && own_hz == air_hz)
        return;
    const auto [centre, width] = overlap_of(own, band);
    const double beside = own.frequency_hz - band.carrier_hz - centre;
    const auto own_sample = [&](int64_t sample) {
        return static_cast<int64_t>(std::ceil(sample * (own_hz / air_hz)));
    };
    int64_t silence = 0;
    if (end == dsp::End::tx) {
        if (resumed)
            silence = std::max<int64_t>(*resumed - own_sample(air_sample), 0);
        d_converter.emplace(Converter::Plan{ own_hz, air_hz, width, beside, centre, !d_tuned },
                            node.streams, own_sample(air_sample), air_sample);
    } else {
        // What arrives with this sample left the antennas one latency earlier.
        const int64_t first = air_sample - band.latency_samples * d_tuned;
        if (resumed)
            silence = std::max<int64_t>(first - std::floor(*resumed * (air_hz / own_hz)), 0);
        d_converter.emplace(Converter::Plan{ air_hz, own_hz, width, -centre, -beside, !d_tuned },
                            node.streams, first - silence,
                            resumed.value_or(own_sample(std::max<int64_t>(first, 0))));
        d_noise_power = d_tuned * node.noise_power * d_rate_hz / band.sample_rate_hz;
    }
    d_converter->push(d_out.zeros(silence), silence);
}

void Chain::adjust(const wire::Tuning& tuning)
{
    const double own_db = d_end == dsp::End::tx ? d_node.tx_gain_db : d_node.rx_gain_db;
    for (int s = 0; s < d_node.streams; ++s)
        d_gains[s] = std::pow(10, (own_db + tuning.gains_db[s]) / 20);
    d_removes_dc = tuning.removes_dc;
}

int64_t Chain::cursor() const
{
    return d_end == dsp::End::tx ? d_converter->next_input() : d_converter->next_output();
}

size_t Chain::needed(size_t air_count) const
{
    return d_converter ? d_converter->needed(air_count) : air_count;
}

size_t Chain::allowed(size_t queued) const
{
    return d_converter ? d_converter->ready(queued) : queued;
}

void Chain::amplify(Sample* const* samples, size_t count) const
{
    for (int s = 0; s < d_node.streams; ++s)
        if (float* parts = reinterpret_cast<float*>(samples[s]); d_gains[s] != 1)
            volk_32f_s32f_multiply_32f(parts, parts, d_gains[s], 2 * count);
}

void Chain::remove_dc(Sample* const* samples, size_t count)
{
    const double share = std::min(1 / (dc_removal_s * d_rate_hz), 0.01);
    for (int s = 0; s < d_node.streams; ++s)
        for (Sample* each = samples[s]; each != samples[s] + count; ++each) {
            *each -= Sample(d_dc[s]);
            d_dc[s] += share * dsp::Complex(*each);
        }
}

const Sample* const* Chain::send(Sample* const* samples, size_t air_count, Meter& meter)
{
    const size_t count = needed(air_count);
    meter.add(samples, d_node.streams, count, d_tuned);
    d_front.process(samples, samples, count);
    amplify(samples, count);
    if (!d_converter)
        return samples;
    Sample* const* out = d_out.room(air_count);
    d_converter->push(samples, count);
    d_converter->pull(out, air_count);
    return out;
}

Chain::Heard Chain::hear(Sample* const* air, size_t air_count, Meter& meter)
{
    Heard heard{ air, air_count };
    if (d_converter) {
        const int64_t first = cursor();
        d_converter->push(air, air_count);
        heard.count = d_converter->ready();
        heard.samples = d_out.room(heard.count);
        d_converter->pull(heard.samples, heard.count);
        add_noise(heard.samples, d_node.streams, first, heard.count, d_noise_power, d_node.seed);
    }
    amplify(heard.samples, heard.count);
    d_front.process(heard.samples, heard.samples, heard.count);
    meter.add(heard.samples, d_node.streams, heard.count, d_tuned);
    if (d_removes_dc)
        remove_dc(heard.samples, heard.count);
    return heard;
}

} // namespace gr::mpdd::air
