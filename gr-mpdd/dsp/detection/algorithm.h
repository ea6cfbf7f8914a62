#pragma once

#include "banded_channel.h"
#include "priors.h"
#include <utility>

namespace gr::mpdd::dsp {

struct Schedule
{
    int iterations;
    float damping; ///< the weight of each new message
    bool early_stop;
};

/// The posterior variance before the first iteration: far from any true one, so that none stalls.
constexpr float unknown_variance = 1e9f;

/// Whether a posterior variance leaves no more than about one symbol in 10^5 uncertain.
inline bool is_settled(const Constellation& constellation, float variance)
{
    return variance < 1e-5f * constellation.spacing() * constellation.spacing();
}

/// An earlier view of a frame's symbols, whose doubts the LLRs must keep by the share `weight`.
struct EarlierRound
{
    Aligned<Sample> evidence;
    Aligned<float> precision;
    float weight = 0;
};

/// A soft-output symbol detector for one frame. Not for two threads at once.
class Algorithm
{
public:
    virtual ~Algorithm() = default;

    /// `received` is from `BandedChannel::receive`, with noise of variance `noise` on every stream.
    /// Writes, with streams stacked, each symbol as seen: `evidence / precision`, in noise of
    /// variance `1 / precision`. That leaves out the symbol's own `priors`, which may be null.
    virtual void detect(BandedChannel& band,
                        const Planes& received,
                        float noise,
                        const Schedule& schedule,
                        const Priors* priors,
                        Sample* evidence,
                        float* precision) = 0;
    /// Of the frame that was last detected; null if its result stands alone.
    virtual const EarlierRound* earlier_round() const { return nullptr; }
};

} // namespace gr::mpdd::dsp
