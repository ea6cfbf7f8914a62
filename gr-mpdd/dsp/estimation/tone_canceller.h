#pragma once

#include "../core/fft.h"
#include "heard_frame.h"
#include "random_walk.h"

namespace gr::mpdd::dsp {

/// Finds narrow interferers in the residual of the channel's fit, and follows each one's amplitude
/// and phase. Since the signal has been taken out first, it loses less than a notch filter would
/// cut.
class ToneCanceller
{
public:
    explicit ToneCanceller(int symbols);

    void forget() { d_frequencies.clear(); }
    /// Looks for one more tone.
    void search(const std::vector<HeardFrame*>& frames);
    /// Improves each frame's `interference`. Returns false if there is none.
    bool update(const std::vector<HeardFrame*>& frames);

    /// In turns a sample.
    const std::vector<double>& frequencies() const { return d_frequencies; }

private:
    float cancel(double& frequency, const std::vector<HeardFrame*>& frames);

    int d_size;
    Fft d_fft;
    std::vector<double> d_frequencies;
    std::vector<float> d_spectrum;
    Aligned<Sample> d_tone;
    RandomWalk<Sample> d_walk;
};

} // namespace gr::mpdd::dsp
