#pragma once

#include "../estimation/spread_meter.h"
#include "packet_codec.h"

namespace gr::mpdd::dsp {

/// Why frames on a channel of that spread could not be received, and the setting that would work;
/// empty if the spread is not the cause. `stalled` says that their residual stayed far over the
/// noise. The sentences are few, since each is kept for good as a PMT symbol.
std::string advice_for(const Frame& frame,
                       const std::optional<Header>& header,
                       const Spread& spread,
                       bool stalled);

} // namespace gr::mpdd::dsp
