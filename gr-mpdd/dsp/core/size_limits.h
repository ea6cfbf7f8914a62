#pragma once

#include <cstdint>

/// Sizes past which input is refused. docs/limits.md lists them for users.
namespace gr::mpdd::dsp::limits {

constexpr int min_symbols = 4;
constexpr int max_symbols = 16384;
constexpr int max_streams = 16;
constexpr int max_paths = 4096;
constexpr int max_delay_samples = 1 << 24;
constexpr int max_iterations = 1000;
constexpr int max_threads = 256;
constexpr uint64_t max_waiting_changes = 1 << 20;

/// Keeps a sum over all paths and antennas far inside single precision.
constexpr double max_gain = 1e15;
constexpr double max_noise_power = max_gain * max_gain;

/// Taps x antenna pairs x symbols that describe one frame's channel: up to 1.5 GB for each thread.
constexpr int64_t max_band_entries = int64_t{ 1 } << 26;
/// Edges that carry GaBP messages, for each thread: 512 MB. Weaker ones are dropped.
constexpr int64_t max_edges = int64_t{ 1 } << 24;
/// Entries of a dense effective channel: 2 GB.
constexpr int64_t max_matrix_entries = int64_t{ 1 } << 28;

/// Ranges x velocities of a radar's grid.
constexpr int max_radar_cells = 1 << 20;
/// Frames x symbols x streams of one estimate.
constexpr int max_radar_samples = 1 << 21;
/// Frames x symbols x static echoes that are removed: 256 MB.
constexpr int64_t max_clutter_entries = int64_t{ 1 } << 24;
constexpr int max_targets = 64;
/// Received streams of a radar on arrays, where each beam of a scan counts as one.
constexpr int max_scan_streams = 512;
constexpr int max_array_elements = 16384;
/// Directions x streams of the search for angles: 128 MB.
constexpr uint64_t max_steering_entries = 1 << 23;

constexpr int min_burst_symbols = 64;
constexpr int max_burst_prefix = 512;
constexpr int max_burst_tx = 4;
constexpr int max_burst_rx = 8;
constexpr int max_turbo_rounds = 16;
constexpr int max_oversampling = 32;
constexpr int max_padding_samples = 1 << 24;
constexpr uint64_t max_queued_bytes = 256 << 20;
/// The most paths that a receiver fits.
constexpr int max_estimated_paths = 24;

} // namespace gr::mpdd::dsp::limits
