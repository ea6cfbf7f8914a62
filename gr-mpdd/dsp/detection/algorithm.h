#pragma once

#include "band.h"
#include <utility>

namespace gr::mpdd::dsp {

struct Schedule
{
    int iterations;
    float damping; ///< the weight of each new message
    bool early_stop;
};

/// Whether a posterior variance leaves no more than about one symbol in 10^5 in doubt.
inline bool is_settled(const Constellation& constellation, float variance)
{
    return variance < 1e-5f * constellation.spacing() * constellation.spacing();
}

/// One way to detect one frame. Not for two threads at once.
class Algorithm
{
public:
    virtual ~Algorithm() = default;

    /// `received` is from `Band::receive`, with noise of variance `noise` on every stream. Writes,
    /// with streams stacked, each symbol as seen: `evidence / precision`, in noise of variance
    /// `1 / precision`.
    virtual void detect(Band& band,
                        const Planes& received,
                        float noise,
                        const Schedule& schedule,
                        Sample* evidence,
                        float* precision) = 0;
};

} // namespace gr::mpdd::dsp
