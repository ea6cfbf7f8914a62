#pragma once

#include "heard_frame.h"
#include "random_walk.h"

namespace gr::mpdd::dsp {

/// Tracks what a radio does to all paths alike: its oscillators' phase noise, and the steps of its
/// automatic gain control (AGC). Either is wider in Doppler than any path, so it shows in the
/// residual of the channel's fit. It stays out of the way until it does.
class CommonGain
{
public:
    void forget();
    /// Improves each frame's `correction`.
    void update(const std::vector<HeardFrame*>& frames);

    /// The variance that the phase gains with each sample, in squared radians; 0 if none shows.
    float phase_noise() const { return d_rate; }

private:
    /// Over some samples: the residual's correlation with the signal, and the signal's energy, both
    /// over the residual's variance.
    struct Match
    {
        Complex product = 0;
        double energy = 0;

        Match operator-(const Match& other) const
        {
            return { product - other.product, energy - other.energy };
        }
    };
    void measure(const std::vector<HeardFrame*>& frames);
    bool follow_steps(const std::vector<HeardFrame*>& frames);
    bool follow_phase(const std::vector<HeardFrame*>& frames);

    std::vector<Match> d_sums; ///< of the frames' samples, end to end, up to each
    std::vector<int64_t> d_steps; ///< the first sample after each
    RandomWalk<float> d_phase, d_level;
    RandomWalk<Sample> d_turns;
    simd::Planes d_products;
    float d_rate = 0;
};

} // namespace gr::mpdd::dsp
