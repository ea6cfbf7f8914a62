#pragma once

#include "../frame.h"
#include <memory>

namespace gr::mpdd::dsp {

/// Comb-type pilots for OFDM: evenly spaced subcarriers, the same in every frame. Each stream has
/// a comb of its own, and is silent on the others'.
class CombPilots
{
public:
    /// `share` is that of all combs together. Throws, with one that would work, if they cannot tell
    /// apart the delays that the cyclic prefix (CP) holds.
    CombPilots(const Frame& frame, int streams, double share);

    /// For each stream.
    int count() const { return d_count; }
    int place(int stream, int pilot) const { return pilot * d_symbols / d_count + stream; }

private:
    int d_symbols, d_count;
};

/// Least-squares (LS) estimation on a comb, with DFT-based interpolation: the taps in the CP are
/// fitted to the pilots' ratios. It holds the channel still over a frame. What the taps leave,
/// inter-carrier interference too, counts as noise.
class CombFit
{
public:
    /// `sent` is a frame's known symbols, with streams stacked.
    CombFit(const Frame& frame, const CombPilots& comb, std::vector<Sample> sent);
    ~CombFit();

    /// From one demodulated frame of finite symbols, with antennas stacked.
    ChannelState fit(const Sample* symbols, int rx, uint64_t start, double sample_rate_hz) const;

private:
    struct Matrices;

    Frame d_frame;
    CombPilots d_comb;
    std::vector<Sample> d_sent;
    std::unique_ptr<Matrices> d_matrices;
};

} // namespace gr::mpdd::dsp
