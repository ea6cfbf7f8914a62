#pragma once

#include "../dsp/estimation/packet_frames.h"
#include <pmt/pmt.h>

/// The receiver's `frames` message, which docs/bistatic.md describes.
namespace gr::mpdd {

pmt::pmt_t write_packet_frames(const dsp::PacketFrames& frames);
/// Throws std::invalid_argument with the cause.
dsp::PacketFrames read_packet_frames(const pmt::pmt_t& message);

} // namespace gr::mpdd
