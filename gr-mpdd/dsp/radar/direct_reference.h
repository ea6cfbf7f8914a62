#pragma once

#include "referred_packet.h"

namespace gr::mpdd::dsp {

/// Direct-path referencing and cancellation for a passive bistatic radar. It makes packets with
/// their own timing and carrier coherent with each other. Other paths bias a fit of the direct one,
/// so the packets are matched to the whole channel: a filter for all that is at rest, which is
/// learned from them, and the echoes that the radar has found so far.
class DirectReference
{
public:
    /// One packet or more, in rising order of time.
    DirectReference(const Frame& frame, const Pulse& pulse, std::vector<ReferredPacket> packets);

    /// Each frame's first sample after the cyclic prefix, from `first_sample` of the stream on.
    const std::vector<uint64_t>& starts() const { return d_starts; }
    uint64_t first_sample() const { return d_first_sample; }
    /// The symbols as [stream][frame][symbol].
    std::vector<Sample> sent() const;
    /// The same of the antennas, without the direct path, and optionally without all else at rest.
    std::vector<Sample> cancelled(bool all_static) const;

    /// Refers the packets again, now that these paths are known. Their Dopplers are in turns a
    /// sample, and their gains those at sample 0.
    void refine(const std::vector<Path>& echoes);

    /// What the filter and the echoes leave of the packets.
    double unexplained_energy() const;
    /// The same for one sample at one antenna.
    double unexplained_power() const;
    /// The matched filter's outputs for that at the lags from 1 on, with a row for each frame and a
    /// column for each pair of streams. Each has the noise of one sample.
    std::vector<Matrix> unexplained_by_lag() const;
    /// The direct path's rms gain at an antenna, with the phase of the first pair of antennas.
    Complex direct_gain() const;
    /// The variance of its magnitude over the frames, as a share of the mean's square.
    double fluctuation() const;
    /// How much of that is to be expected if all that is unexplained is noise.
    double noise_fluctuation() const;
    /// The power at an antenna of the other paths at rest, within a sample and a half of a delay.
    double static_power_near(double delay) const;

private:
    auto tap(int lag) const { return d_taps.middleRows((lag - d_first_lag) * d_tx, d_tx); }
    auto unexplained(size_t p) const { return d_packets[p].received() - d_static[p] - d_echoes[p]; }
    void settle(int rounds);
    void fit_static();
    double direct_delay() const;

    const Frame& d_frame;
    const Pulse& d_pulse;
    std::vector<ReferredPacket> d_packets;
    int d_tx, d_rx, d_first_lag, d_lags;
    uint64_t d_first_sample;
    std::vector<uint64_t> d_starts;
    Matrix d_taps;
    std::vector<Matrix> d_static, d_echoes; ///< for each packet
};

} // namespace gr::mpdd::dsp
