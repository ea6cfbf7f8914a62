#pragma once

#include "../estimation/spread_meter.h"
#include "packet_codec.h"

namespace gr::mpdd::dsp {

// Each says why frames on a channel of that spread could not be received, and names the setting
// that would work; or is empty if it has no fault to find. The sentences are few, since each is
// kept for good as a PMT symbol.

/// `stalled` says that the frames' residual stayed far over the noise.
std::string advice_on_frame(const Frame& frame, const Spread& spread, bool stalled);
/// For frames that have stalled.
std::string advice_on_pilots(const Header& header, const Spread& spread);

} // namespace gr::mpdd::dsp
