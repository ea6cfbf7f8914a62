#pragma once

#include "../burst/format.h"
#include "../estimation/algebra.h"
#include "../estimation/pulse.h"

namespace gr::mpdd::dsp {

/// Splits a loop's static impulse response into the leakage and the echoes. The leakage is the
/// nominal pulse through any filter within `spread` samples of its peak. Discrete paths are fitted
/// beside it, so that their tails stay out of it: each is picked greedily, and Gauss-Newton steps
/// refine the delays. Those that come before the peak can be no targets, and count as leakage.
///
/// A response has the taps from -reach to reach, and then those that lie `half_step` later.
class LeakageModel
{
public:
    static constexpr int pulse_oversampling = 16;

    LeakageModel(const BurstFormat& format, double spread);

    int reach() const { return d_reach; }
    /// About half of a frame's sample, in the radio's samples.
    int half_step() const { return d_factor / 2; }

    /// The delay of the response's peak, which must lie within a sample of lag 0.
    double peak(const Vector& response) const;

    struct Fit
    {
        Vector taps;        ///< of the leakage alone, at whole lags
        Vector values;      ///< the same on the grid of `Pulse`, around the peak
        double early_share; ///< the energy of the paths before it, over its own
        double far_share;   ///< that of those over two samples before its spread
    };
    /// `noise` is the variance of a tap. Paths have the shape `pulse`, which peaks at time 0.
    Fit fit(const Vector& response, double peak, double noise, const Pulse& pulse) const;
    /// The same, where the paths have the shape of the leakage itself.
    Fit fit(const Vector& response, double peak, double noise) const;

    const Pulse& nominal() const { return d_nominal; }
    /// A fit's values, scaled to a peak of 1.
    static Vector normalised(const Vector& values) { return values / values[values.size() / 2]; }
    static Pulse pulse_of(const Vector& values);
    /// For a radar: that pulse with its peak at `peak`, and what the leakage may be there.
    PulseValues for_radar(const Pulse& pulse, double peak) const;

private:
    Vector path(const Pulse& pulse, double delay) const;
    Matrix paths(const Pulse& pulse, const std::vector<double>& delays) const;
    double delay_of(Eigen::Index column) const;
    std::vector<double> own_delays(double peak) const;
    std::vector<double> find_paths(
        const Vector& response, const Matrix& own, double peak, double noise, const Pulse&) const;

    int d_factor, d_reach;
    double d_spread;
    Pulse d_nominal;
    Matrix d_paths; ///< the responses of paths on a fine grid of delays
};

} // namespace gr::mpdd::dsp
