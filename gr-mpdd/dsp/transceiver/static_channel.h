#pragma once

#include "../estimation/algebra.h"

namespace gr::mpdd::dsp {

/// Least-squares (LS) estimate of a channel at rest, as taps at the lags -reach to reach, from one
/// run of known samples.
class StaticChannel
{
public:
    /// `sent` has `reach` more samples at each end than the heard runs will.
    StaticChannel(Vector sent, int reach);

    Vector taps(const Vector& heard) const;
    /// The sent run through those taps.
    Vector output(const Vector& taps) const;

    /// The frequency offset of the strongest path, which must lie near lag 0, in turns a sample.
    struct Offset
    {
        double turns, deviation;
    };
    /// It is exactly 0 unless it is significant.
    Offset frequency_offset(const Vector& heard) const;

    /// Whether the channel held over the whole run. Lost or added samples break it.
    bool is_steady(const Vector& heard) const;

private:
    auto delayed(Eigen::Index tap) const { return d_sent.segment(2 * d_reach - tap, d_count); }

    Vector d_sent;
    Eigen::Index d_reach, d_count;
    Matrix d_inverse; ///< of the Gram matrix of the delayed runs
};

/// Without that frequency offset, and with the phase of its middle kept.
Vector derotated(const Vector& samples, double turns);

} // namespace gr::mpdd::dsp
