#pragma once

#include "../dsp/radar/radar.h"
#include <pmt/pmt.h>

/// The messages that docs/radar.md describes. `sample` is the first frame's n0.
namespace gr::mpdd {

pmt::pmt_t targets_message(const dsp::Radar& radar,
                           const dsp::RadarResult& result,
                           uint64_t sample,
                           uint64_t skipped_frames);
pmt::pmt_t map_message(const dsp::Radar& radar, const dsp::RadarResult& result, uint64_t sample);
pmt::pmt_t
angle_map_message(const dsp::Radar& radar, const dsp::RadarResult& result, uint64_t sample);

} // namespace gr::mpdd
