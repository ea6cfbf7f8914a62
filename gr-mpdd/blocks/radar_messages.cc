#include "radar_messages.h"

#include "stream_format.h"

namespace gr::mpdd {

pmt::pmt_t targets_message(const dsp::Radar& radar,
                           const dsp::RadarResult& result,
                           uint64_t sample,
                           uint64_t skipped_frames)
{
    // A list of dictionaries prints its numbers, where a uniform vector would print only its type.
    pmt::pmt_t targets = pmt::make_vector(result.targets.size(), pmt::PMT_NIL);
    const auto angle = [](std::optional<double> degrees) {
        return degrees ? pmt::from_double(*degrees) : pmt::PMT_NIL;
    };
    for (size_t i = 0; i < result.targets.size(); ++i) {
        const dsp::Target& target = result.targets[i];
        pmt::vector_set(
            targets, i,
            dictionary_of(
                { { "range_m", pmt::from_double(target.range_m) },
                  { "velocity_mps", pmt::from_double(target.velocity_mps) },
                  { "snr_db", pmt::from_double(target.snr_db) },
                  { "range_std_m", pmt::from_double(target.range_std_m) },
                  { "velocity_std_mps", pmt::from_double(target.velocity_std_mps) },
                  { "azimuth_deg", angle(target.azimuth_deg) },
                  { "elevation_deg", angle(target.elevation_deg) },
                  { "azimuth_std_deg", angle(target.azimuth_std_deg) },
                  { "elevation_std_deg", angle(target.elevation_std_deg) },
                  { "delay_samples", pmt::from_double(target.path.delay_samples) },
                  { "doppler_hz", pmt::from_double(target.path.doppler_hz) },
                  { "gain", pmt::init_c64vector(target.path.gain.size(), target.path.gain) } }));
    }
    const dsp::Frame& frame = radar.frame();
    const double middle =
        sample + (radar.options().frames * frame.samples() - frame.prefix()) / 2.0;
    return dictionary_of({ { "sample_offset", pmt::from_uint64(sample) },
                           { "frames", pmt::from_long(radar.options().frames) },
                           { "time_s", pmt::from_double(middle / radar.options().sample_rate_hz) },
                           { "skipped_frames", pmt::from_uint64(skipped_frames) },
                           { "noise_power", pmt::from_double(result.noise_power) },
                           { "blind_speed_mps", pmt::from_double(radar.blind_speed_mps()) },
                           { "at_max_targets", pmt::from_bool(result.at_max_targets) },
                           { "targets", targets } });
}

namespace {

pmt::pmt_t map_pdu(const dsp::Radar& radar,
                   const char* axis,
                   const std::vector<double>& columns,
                   const std::vector<float>& values,
                   uint64_t sample)
{
    const std::vector<double> ranges = radar.ranges_m();
    const pmt::pmt_t about =
        dictionary_of({ { "sample_offset", pmt::from_uint64(sample) },
                        { "ranges_m", pmt::init_f64vector(ranges.size(), ranges) },
                        { axis, pmt::init_f64vector(columns.size(), columns) } });
    return pmt::cons(about, pmt::init_f32vector(values.size(), values));
}

} // namespace

void publish_maps(gr::basic_block& block,
                  const dsp::Radar& radar,
                  const dsp::RadarResult& result,
                  uint64_t sample)
{
    if (result.usable)
        block.message_port_pub(
            pmt::intern("map"),
            map_pdu(radar, "velocities_mps", radar.velocities_mps(), result.map_db, sample));
    if (!result.angle_map_db.empty())
        block.message_port_pub(
            pmt::intern("angle_map"),
            map_pdu(radar, "azimuths_deg", radar.azimuths_deg(), result.angle_map_db, sample));
}

} // namespace gr::mpdd
