#pragma once

#include "../dsp/burst/back_end.h"
#include "burst_time.h"

/// The tags that pass inside a receiver, and the messages that it sends.
namespace gr::mpdd {

const pmt::pmt_t& header_key();
const pmt::pmt_t& report_key();
/// Holds `Segment::raw_frames`, where there are any.
const pmt::pmt_t& raw_frames_key();
/// Holds `Segment::recording`, where there is one.
const pmt::pmt_t& recording_key();
/// The report of a burst whose header failed. It rides on a frame of zeros, which keeps its place
/// among the packets.
const pmt::pmt_t& failure_key();

/// The messages that a subscriber missed, since its queue was full.
struct DroppedMessages
{
    uint64_t packets = 0, stats = 0, frames = 0;
};

pmt::pmt_t write_header(const dsp::Header& header);
dsp::Header read_header(const pmt::pmt_t& value);

pmt::pmt_t write_report(const dsp::Segment& segment,
                        const std::optional<RadioTime>& time,
                        uint64_t preambles_dropped);
pmt::pmt_t
with_counts(pmt::pmt_t report, const dsp::PacketCounts& counts, const DroppedMessages& dropped);
std::vector<double> interferers_of(const pmt::pmt_t& report);
/// A received PDU's metadata.
pmt::pmt_t metadata_of(const dsp::Header& header, const pmt::pmt_t& report);

} // namespace gr::mpdd
