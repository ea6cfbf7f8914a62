#pragma once

#include "../frame.h"

namespace gr::mpdd::dsp {

/// Says, with the remedy, if the detector of that name has an error floor on this link.
std::optional<std::string>
floor_warning(const Frame& frame, const std::string& algorithm, const ChannelState& state);

} // namespace gr::mpdd::dsp
