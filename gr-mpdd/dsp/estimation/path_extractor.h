#pragma once

#include "basis_fit.h"
#include "pulse.h"

namespace gr::mpdd::dsp {

/// The discrete paths that best describe a fitted channel over some time, by the CLEAN algorithm.
/// They set a burst's timing and go into its report; no detector uses them. Fading taps have no
/// true paths, and get a few that stand for the rest.
class PathExtractor
{
public:
    /// `pulse` is a short one, of both ends' filters together.
    PathExtractor(Pulse pulse, int most_blocks);

    /// Over the last `most_blocks` of the samples from `first` to before `last`, strongest first.
    /// `noise` is that of one sample. What `phase_noise` of that rate could have left beside a path
    /// is no path. Dopplers are in turns a sample, and gains are those at `last`.
    std::vector<Path>
    extract(const BasisFit& fit, int64_t first, int64_t last, double noise, double phase_noise);

private:
    struct Found
    {
        double delay, doppler; ///< in taps from the first, and in turns a block
        std::vector<Sample> gains;
        double power;
    };
    Sample* series(int pair, int tap) { return &d_left[(pair * d_taps + tap) * d_count]; }
    template <class Visit>
    float for_each_tap(double delay, Visit visit) const;
    Found strongest();
    void refine(Found& path, double reach);
    void add(const Found& path, float sign);

    Pulse d_pulse;
    int d_most_blocks;
    Fft d_fft;
    int d_pairs = 0, d_taps = 0, d_count = 0;
    Aligned<Sample> d_left; ///< what the paths leave: [pair][tap][block]
    Aligned<Sample> d_tone, d_along, d_across;
};

} // namespace gr::mpdd::dsp
