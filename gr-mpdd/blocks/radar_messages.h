#pragma once

#include "../dsp/radar/radar.h"
#include <gnuradio/basic_block.h>

/// The messages that docs/radar.md describes. `sample` is the first frame's n0.
namespace gr::mpdd {

pmt::pmt_t targets_message(const dsp::Radar& radar,
                           const dsp::RadarResult& result,
                           uint64_t sample,
                           uint64_t skipped_frames);
/// On the ports `map` and `angle_map`, those that the result has.
void publish_maps(gr::basic_block& block,
                  const dsp::Radar& radar,
                  const dsp::RadarResult& result,
                  uint64_t sample);

} // namespace gr::mpdd
