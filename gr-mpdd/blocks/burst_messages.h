#pragma once

#include "../dsp/burst/back_end.h"
#include "burst_time.h"

/// The tags that pass inside a receiver, and the messages that it sends.
namespace gr::mpdd {

const pmt::pmt_t& header_key();
const pmt::pmt_t& report_key();

pmt::pmt_t write_header(const dsp::Header& header);
dsp::Header read_header(const pmt::pmt_t& value);

pmt::pmt_t write_report(const dsp::BurstReport& report, const std::optional<RadioTime>& time);
pmt::pmt_t with_counts(pmt::pmt_t report, const dsp::PacketCounts& counts);
/// A received PDU's metadata.
pmt::pmt_t metadata_of(const dsp::Header& header, const pmt::pmt_t& report);

} // namespace gr::mpdd
