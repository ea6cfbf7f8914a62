#pragma once

#include "dsp/emulator/front_end.h"
#include <chrono>

namespace gr::mpdd::air {

using dsp::Sample;
using Clock = std::chrono::steady_clock;

/// The air renders at most so many samples at a time.
constexpr size_t chunk_samples = 16384;

/// The scene's band, and the latency that every link has.
struct Band
{
    double sample_rate_hz, carrier_hz;
    int latency_samples;
};

struct NodeSettings
{
    std::string name;
    int streams;
    uint64_t seed;
    double noise_power; ///< in a sample at the scene's rate
    double tx_gain_db, rx_gain_db;
    dsp::ImpairmentSettings impairments;
    /// The radio's own ZeroMQ addresses, one for each stream or none. Without any it is Soapy's.
    std::vector<std::string> tx_addresses, rx_addresses;
    bool lockstep; ///< whether time waits for a Soapy program
    bool awaited;  ///< time starts once all such nodes have joined
};

/// Level meter for one direction, at the node's own samples.
struct Meter
{
    uint64_t samples = 0, clipped = 0, invalid = 0;
    double energy = 0; ///< of a mean stream

    /// Sets what is not finite, or is huge, to 0. With `clips`, limits I and Q to full scale.
    void add(Sample* const* streams, int number, size_t count, bool clips);
};

struct NodeStatus
{
    enum class State
    {
        absent,
        present,
        paused
    };
    State state = State::absent;
    uint64_t joins = 0, joined_at = 0;
    Meter sent, heard;
    uint64_t underflows = 0, overflows = 0, late_bursts = 0, bad_replies = 0, stalls = 0;
};

/// Room for the samples of several streams.
class Streams
{
public:
    explicit Streams(int number) : d_samples(number), d_starts(number) {}
    /// It holds at least `count` of each, with no particular values.
    Sample* const* room(size_t count);
    Sample* const* zeros(size_t count);

private:
    std::vector<dsp::Aligned<Sample>> d_samples;
    std::vector<Sample*> d_starts;
};

/// Adds white Gaussian noise. Each value depends on the seed, the stream and its number alone.
void add_noise(
    Sample* const* streams, int number, uint64_t first, size_t count, double power, uint64_t seed);

} // namespace gr::mpdd::air
