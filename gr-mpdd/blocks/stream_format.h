#pragma once

#include "../dsp/channel.h"
#include "base.h"

/// The tags and messages that docs/blocks.md describes. Readers throw std::invalid_argument with
/// the cause, and ignore keys that they do not know.
namespace gr::mpdd {

const pmt::pmt_t& frame_key();
const pmt::pmt_t& csi_key();
const pmt::pmt_t& priors_key();
const pmt::pmt_t& command_key();

using Entries = std::vector<std::pair<const char*, pmt::pmt_t>>;
/// It prints in the order given.
pmt::pmt_t dictionary_of(const Entries& fields);
/// Adds `delay_samples`, `doppler_hz` and `gain`.
void add_paths(Entries& entries, const std::vector<dsp::Path>& paths);

/// `channels` is how many the signal has passed in series.
pmt::pmt_t write_csi(const dsp::ChannelState& state, uint64_t channels = 1);
/// That number; 1 for a tag without it.
uint64_t channels_of(const pmt::pmt_t& csi);
/// Without `tx`, the length of `gain` tells the number of sent streams.
dsp::ChannelState read_csi(const pmt::pmt_t& csi, int rx, std::optional<int> tx);

/// Takes a dictionary, or one (key . value) pair as stock blocks send.
Fields fields_of(const pmt::pmt_t& dictionary);

/// A command for the channel, without its `at_sample`. Here an unknown key is an error: it is a
/// typing slip.
dsp::Change read_command(const Fields& fields, int rx, int tx);

uint64_t read_count(const pmt::pmt_t& value, const std::string& name);

} // namespace gr::mpdd
