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
    /// Improves each frame's `correction`, and returns whether any changed. Unless it `searches`,
    /// it follows only what it has found before.
    bool update(const std::vector<HeardFrame*>& frames, bool searches);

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
    template <class Visit>
    void for_each_run(const std::vector<HeardFrame*>& frames, Visit visit) const;
    bool shows_phase_noise(const std::vector<HeardFrame*>& frames);
    void follow_phase(const std::vector<HeardFrame*>& frames);

    std::vector<Match> d_sums;    ///< of the frames' samples, end to end, up to each
    std::vector<int64_t> d_steps; ///< the first sample after each
    RandomWalk<float> d_phase, d_level;
    RandomWalk<Sample> d_turns, d_trusted;
    std::vector<Sample> d_applied;
    simd::Planes d_products;
    float d_rate = 0;
};

} // namespace gr::mpdd::dsp
