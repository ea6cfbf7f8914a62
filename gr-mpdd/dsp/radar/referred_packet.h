#pragma once

#include "../estimation/algebra.h"
#include "../estimation/packet_frames.h"
#include "../estimation/pulse.h"

namespace gr::mpdd::dsp {

/// One packet, synchronised to its strongest path: that path has no delay and no Doppler shift, and
/// the same gain in every frame. Signals have a row for each sample of the receive windows, and a
/// column for each stream. A path's gains are tx by rx.
class ReferredPacket
{
public:
    /// Takes the packet's first `frames`, and locks on to the strongest path as if it were alone.
    ReferredPacket(const Frame& frame, const Pulse& pulse, const PacketFrames& packet, int frames);

    const PacketFrames& packet() const { return d_packet; }
    int frames() const { return static_cast<int>(d_gains.size()); }
    /// Where the first frame's symbols would start in the stream, if its middle one set the clock.
    double start() const;
    const Matrix& received() const { return d_received; }
    /// What each frame was divided by.
    const std::vector<Complex>& gains() const { return d_gains; }

    /// Why the strongest path cannot pass for the direct one; null if it can.
    const char* fault() const { return d_fault; }
    /// That path's gains in one frame, by least squares.
    Matrix direct_gains(int frame) const;

    /// Moves timing, clock, carrier and each frame's gain until what `model` leaves has nothing of
    /// the direct path or its slope. Then it reads `later` samples later.
    void refer(const Matrix& direct_gains, const Matrix& model, double later = 0);
    /// What a direct path could explain of a signal, if its gains changed evenly within each frame.
    Matrix direct_part(const Matrix& signal) const;

    /// The sent streams after a delay.
    Matrix delayed(double delay) const;
    /// The same through a filter, which has tx rows for each lag; and the adjoint of that.
    Matrix filtered(const Matrix& taps, int first_lag) const;
    Matrix correlated(const Matrix& signal, int first_lag, int lags) const;
    /// One frame's share of that, at one lag.
    Matrix correlated_frame(const Matrix& signal, int frame, int lag) const;

private:
    auto window(int frame, int lag) const;
    void read();
    void retime(const Matrix& slope, const Matrix& residual);
    Matrix lock();
    const char* fault_of(const Matrix& residual) const;

    const Frame& d_frame;
    const Pulse& d_pulse;
    const PacketFrames& d_packet;
    int d_padding;
    Matrix d_sent; ///< the frames with their prefixes, between zeros
    Matrix d_direct, d_slope, d_received;
    double d_lead, d_stretch, d_frequency = 0;
    std::vector<Complex> d_gains;
    const char* d_fault;
};

} // namespace gr::mpdd::dsp
