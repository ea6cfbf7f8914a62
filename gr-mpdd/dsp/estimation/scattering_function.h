#pragma once

#include <vector>

namespace gr::mpdd::dsp {

/// A channel's mean power over Doppler and delay, as the prior of its estimate, on a grid of tones
/// and taps. All antenna pairs share it.
///
/// It is learned from the estimates by MacKay's rule for sparse Bayesian learning. Cell by cell
/// that would fit the noise, so a cell has the product of a Doppler spectrum and a power delay
/// profile unless it stands out, as a discrete path does.
class ScatteringFunction
{
public:
    /// `taps` is a whole number of groups.
    ScatteringFunction(int tones, int taps);

    void forget();
    /// `noise` is that of one cell's matched filter, and a path shows in `width` tones.
    void set_resolution(float noise, float width);
    /// Adds power to a cell.
    void raise(int tone, int tap, float power) { d_prior[tone * d_taps + tap] += power; }

    /// The tones that are worth fitting for a group of taps, rising. Their number has a cap.
    const std::vector<int>& support(int group);
    const float* prior(int tone) const { return &d_prior[tone * d_taps]; }

    /// An estimate's `powers` on one tone of a group, and how much of each prior it removed.
    void report(int tone, int group, const float* powers, const float* shares);
    /// Takes in the reports. Phase noise that is being tracked gives each path a skirt, of `skirt`
    /// times its power over the squared distance in tones. What that explains is no Doppler.
    void learn(float skirt);

private:
    void remove_skirts(float skirt);

    int d_tones, d_taps;
    float d_noise = 1, d_width = 1;
    std::vector<float> d_prior, d_measured; ///< [tone][tap]
    std::vector<float> d_spectrum, d_profile, d_strengths;
    std::vector<int> d_support;
};

} // namespace gr::mpdd::dsp
