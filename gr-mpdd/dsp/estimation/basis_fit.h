#pragma once

#include "../core/fft.h"
#include "../detection/tap_model.h"
#include "../simd/tap_fit.h"
#include "scattering_function.h"

namespace gr::mpdd::dsp {

/// The delays and Dopplers in which a channel is sought.
struct ChannelArea
{
    int first_delay, last_delay; ///< whole samples, before `advance`
    double max_doppler;          ///< in turns a sample, either way
};

/// A cell's mean power over so many antenna pairs, which noise of unit power passes once in about
/// 40,000 tries.
inline float significant_power(int pairs) { return 1 + (std::sqrt(14.0f * pairs) + 6) / pairs; }

/// Lays a frame's samples, from the prefix's first, out for `simd::correlate_taps`: place N - 1 - i
/// + l of `size` gets what the tap of `first_delay` + l carries to the receive window's sample i.
/// Returns their mean power.
float reverse_for_taps(
    const Frame& frame, int first_delay, simd::Parts sent, simd::Parts reversed, int size);

/// Basis expansion model (BEM) of a channel over a sliding window of frames. Each tap is a sum of
/// evenly spaced tones, whose gains are an LMMSE estimate under a learned scattering function.
///
/// The sent signal is nearly white, so its correlation with a residual shows each tap's error
/// alone. Summed over short blocks, that is a noisy view of the taps over time, and an FFT along
/// the blocks gives every tone's matched filter. What one tap leaks into another shrinks with the
/// residual, so repeated fits converge on the joint estimate.
class BasisFit
{
public:
    /// `span` is the most samples from a window's first to its last.
    BasisFit(const Frame& frame, int tx, int rx, const ChannelArea& area, int span);

    /// One frame's view of the taps.
    struct Observation
    {
        int64_t first_block = 0;
        std::vector<float> weights; ///< each block's precision
        Aligned<Sample> sums;       ///< [block][pair][tap]: the taps, times that
    };
    /// `sent` has each stream's mean samples, from the prefix's first. `residual` is what the
    /// present fit leaves of the receive window, which starts at `window`, and has that `variance`.
    /// The view moves from the fit by `step` of what the residual says.
    void observe(int64_t window,
                 const simd::Planes& sent,
                 const simd::Planes& residual,
                 float variance,
                 float step,
                 Observation& out);

    /// Fits the tones, and then learns the scattering function from them. Writes the error's
    /// variance at each of `instants`, summed over the taps of one antenna pair. Unless it
    /// `searches`, only cells that have a prior, and their neighbours, can grow. `phase_noise` is
    /// that of `CommonGain`.
    void fit(const std::vector<const Observation*>& window,
             bool searches,
             float phase_noise,
             const std::vector<int64_t>& instants,
             std::vector<float>& errors);
    void forget();

    /// The fit, for samples counted from 0. Taps with under the `least` power at one antenna are
    /// left out. That is raised where the terms would be more than a detector takes paths.
    TapModel model(float least) const;

    // The fit at the middle of each block, for the blocks of the last window.

    int block_samples() const { return d_block; }
    int first_delay() const { return d_area.first_delay; }
    int taps() const { return d_taps; }
    int rx() const { return d_rx; }
    int64_t block_at(int64_t sample) const
    {
        return (sample - (sample % d_block + d_block) % d_block) / d_block;
    }
    /// The sum, over all taps between two samples, of each block's gain times the last one's
    /// conjugate.
    Complex turn(int64_t first, int64_t last) const;
    int pairs() const { return d_tx * d_rx; }
    const Sample* gains(int64_t block, int pair) const
    {
        return &d_blocks[(row_of(block) * pairs() + pair) * d_taps];
    }
    /// In turns a sample. It is less than was asked for where memory would not hold that.
    double max_doppler() const { return d_reach * tone_spacing(); }
    double tone_spacing() const { return 1.0 / (d_period * d_block); }

private:
    size_t row_of(int64_t block) const { return (block % d_period + d_period) % d_period; }
    void gather(const std::vector<const Observation*>& window);
    void search();
    TapModel pruned(float least) const;
    const Sample* wave(int tone);
    void fit_group(int group, const std::vector<int64_t>& instants, std::vector<float>& errors);

    Frame d_frame;
    int d_tx, d_rx;
    ChannelArea d_area;
    int d_taps;   ///< whole groups
    int d_block;  ///< samples
    int d_period; ///< blocks, after which the tones repeat
    int d_reach;  ///< the highest tone, in turns a period
    ScatteringFunction d_scattering;
    Fft d_fft, d_weights_fft;
    std::vector<int> d_tones; ///< those in use, counted from the lowest
    Aligned<Sample> d_gains;  ///< [tone][pair][tap]
    Aligned<Sample> d_blocks; ///< [block][pair][tap]
    Aligned<Sample> d_sums;   ///< the same, observed: `d_count` blocks from `d_first_block` on
    int64_t d_first_block = 0;
    int d_count = 0;
    float d_width = 1;
    std::vector<bool> d_is_fitted; ///< by group
    std::vector<float> d_surprise;
    simd::Planes d_reversed;
    std::vector<std::vector<Sample>> d_waves; ///< of the tones that have been in use
    size_t d_wave_values = 0;
    Aligned<Sample> d_gram, d_values, d_basis, d_roots;
    Aligned<float> d_deviations, d_shares, d_errors, d_work;
};

} // namespace gr::mpdd::dsp
