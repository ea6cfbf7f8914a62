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
                  { "delay_samples", pmt::from_double(target.path.delay_samples) },
                  { "doppler_hz", pmt::from_double(target.path.doppler_hz) },
                  { "gain", pmt::init_c64vector(target.path.gain.size(), target.path.gain) } }));
    }
    return dictionary_of({ { "sample_offset", pmt::from_uint64(sample) },
                           { "frames", pmt::from_long(radar.options().frames) },
                           { "skipped_frames", pmt::from_uint64(skipped_frames) },
                           { "noise_power", pmt::from_double(result.noise_power) },
                           { "blind_speed_mps", pmt::from_double(radar.blind_speed_mps()) },
                           { "at_max_targets", pmt::from_bool(result.at_max_targets) },
                           { "targets", targets } });
}

pmt::pmt_t map_message(const dsp::Radar& radar, const dsp::RadarResult& result, uint64_t sample)
{
    const std::vector<double> ranges = radar.ranges_m(), velocities = radar.velocities_mps();
    const pmt::pmt_t about =
        dictionary_of({ { "sample_offset", pmt::from_uint64(sample) },
                        { "ranges_m", pmt::init_f64vector(ranges.size(), ranges) },
                        { "velocities_mps", pmt::init_f64vector(velocities.size(), velocities) } });
    return pmt::cons(about, pmt::init_f32vector(result.map_db.size(), result.map_db));
}

} // namespace gr::mpdd
