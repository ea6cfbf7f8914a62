#pragma once

#include "../frame.h"

namespace gr::mpdd::dsp {

/// A decoded packet as a sounding signal: what the packet receiver hands to the radar. Times count
/// in the frame's samples, on the receiver's clock.
struct PacketFrames
{
    /// The pulse's roll-off aliases at the frame's rate, so the timing could not be moved there.
    static constexpr int oversampling = 2;

    /// Equal for two frames and rates whose symbols make the same signal.
    static std::string signal_of(const Frame& frame, double sample_rate_hz);

    std::string signal;
    int tx = 1, rx = 1;
    /// All frames after the preamble, with header and pilots, as [stream][frame][symbol].
    std::vector<Sample> sent;
    /// The matched filter's output on an even grid, less the burst's CFO, as [antenna][sample].
    std::vector<Sample> received;
    double start = 0;   ///< of `received` in the stream
    double lead = 0;    ///< from there to the first frame's cyclic prefix, on the strongest path
    double stretch = 1; ///< how long one of the sender's samples lasts
};

} // namespace gr::mpdd::dsp
