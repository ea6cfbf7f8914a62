#pragma once

#include "basis_fit.h"
#include "soft_equaliser.h"

namespace gr::mpdd::dsp {

/// A frame in the tracker's window, with its progress from round to round.
struct TrackedFrame : SoftFrame
{
    using SoftFrame::SoftFrame;

    /// No frame weighs in the fit as if its SNR were over 30 dB, or the others would count for
    /// nothing in single precision.
    static constexpr float least_weighed_noise = 1e-3f;

    /// The means over the window, at one antenna.
    struct Levels
    {
        float signal = 1, noise = 1;
    };

    /// After `SoftEqualiser::start`.
    void begin(const Levels& levels);
    /// After its residual has changed.
    void measure(const Levels& levels);
    /// After a fit, whose error for this frame is that `share` of `weighed`.
    void take_fit(float share, const Levels& levels);
    /// After `SoftEqualiser::refine`.
    void take_round(const Levels& levels);

    /// Its symbols need no more steps.
    bool is_decided(const Levels& levels) const;
    /// Nor would its view of the channel change.
    bool may_rest(const Levels& levels) const;
    bool is_improving(const Levels& levels) const;
    /// It has no pilots, and has had no step.
    bool is_blind() const { return messages.rounds == 0 && unknown >= 1; }
    /// A blind frame would confirm any channel that it is detected with. So it waits until the
    /// frames before it predict its channel well, or can do no better. `last` may be null.
    bool must_wait(const TrackedFrame* last) const;

    BasisFit::Observation observation;
    bool known = false, rests = false;
    int rounds = 0;
    float before = 0;    ///< the residual's variance, a round earlier
    float own_noise = 0; ///< what neither the symbols' nor the channel's error explains of it
    float error = 0, error_before = 0; ///< of the channel's estimate, in the last two fits
    float noise = 1;                   ///< for a detector: with that error
    float reaction = 0, step = 1;

private:
    bool is_clean(const Levels& levels) const;
    float squared_spacing() const;
};

} // namespace gr::mpdd::dsp
