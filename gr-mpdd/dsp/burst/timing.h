#pragma once

#include "../estimation/basis_fit.h"
#include "../estimation/pulse.h"

namespace gr::mpdd::dsp {

/// The delay in the middle of the cyclic prefix (CP).
inline int middle_delay(const Frame& frame) { return frame.prefix() / 2 - frame.advance(); }

/// The change of timing, of up to `reach` samples, that leaves the most of the paths' energy in
/// whole taps inside the CP.
double
best_delay(const Frame& frame, const Pulse& pulse, const std::vector<Path>& paths, int reach);

/// Weighted by power, in the paths' own unit.
double mean_doppler(const std::vector<Path>& paths);

/// Sample clock recovery: a line is fitted to the channel's mean delay over a burst. Fading moves
/// that delay too, so the slope counts for less the more the delays scatter about the line.
class ClockLoop
{
public:
    /// Takes in the frame whose receive window is that of the fit's samples from `first` on.
    /// `moved` is how much later than at the burst's start the receiver sampled it.
    void add(const BasisFit& fit, int64_t first, int symbols, double moved);

    /// How much all delays grow with each sample.
    double drift() const;
    /// How much longer than nominal the next samples should be, from `time` on, so that they catch
    /// up with the drift within `horizon` samples.
    double stretch(int64_t time, double moved, double horizon) const;

private:
    /// Weighted sums.
    double d_weight = 0, d_time = 0, d_delay = 0, d_time_time = 0, d_time_delay = 0,
           d_delay_delay = 0, d_spread = 0;
    int d_count = 0;
    int64_t d_first = 0, d_last = 0;
};

} // namespace gr::mpdd::dsp
