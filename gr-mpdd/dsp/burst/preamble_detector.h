#pragma once

#include "../core/fft.h"
#include "resampler.h"
#include <deque>

namespace gr::mpdd::dsp {

/// Preamble detector: matched filters for the two chirps, with a constant false alarm rate (CFAR)
/// test. It gives the coarse timing and carrier frequency offset (CFO).
///
/// A Doppler only moves a chirp's correlation peak, so every path shows whatever its speed. The
/// test is the share of the samples' energy that lies in a window of neighbouring lags. In white
/// noise of any level that share has a beta distribution, and a tone gives the same as noise. A
/// narrow interferer is first cut out of the spectrum.
class PreambleDetector
{
public:
    /// The most that one detector searches each way, as a share of the frame's rate. Such a CFO
    /// moves a quarter of each chirp out of the matched filter.
    static constexpr double most_offset = 0.25;

    /// `false_alarm` bounds the chance that noise passes the test at one of the frame's samples.
    /// The CFO is searched up to `offset` from `centre`, both as shares of the frame's rate.
    PreambleDetector(
        const BurstFormat& format, int rx, double false_alarm, double centre, double offset);

    /// The most of the frame's samples from a burst's start until it has been found.
    static int lag(const BurstFormat& format);

    /// The buffers must reach this far for `advance`.
    int64_t needs() const;
    /// It will not read before this again, nor find a burst that starts earlier.
    int64_t oldest() const;
    /// Looks through one block. Adds the timing of each burst, with sample 0 where the first frame
    /// of its mean path starts.
    void advance(const std::vector<SampleBuffer>& buffers, std::deque<Timing>& found);

    /// How often the first test has passed, for bursts too.
    uint64_t triggers() const { return d_triggers; }

private:
    struct Peak
    {
        int64_t place;
        double energy, all; ///< in the window of lags, and in the samples
    };
    /// The shares of the energy that the two chirps must pass.
    struct Thresholds
    {
        double rising, falling;
    };
    bool excise();
    void correlate(const std::vector<SampleBuffer>& buffers, int64_t first, bool both);
    std::optional<Timing> confirm(const std::vector<SampleBuffer>& buffers, const Peak& peak);

    int d_length, d_window, d_size, d_hop;
    int d_shift;         ///< the most that the CFO changes the distance between the two peaks
    double d_mean_shift; ///< of the streams' chirps, which looks like a delay
    double d_spread;     ///< the most that Dopplers make two paths' peak distances differ
    Timing d_timing;
    Resampler d_resampler;
    Fft d_fft;
    Aligned<Sample> d_spectrum, d_chirps[2];
    std::vector<Complex> d_confirming;    ///< the samples of the second test, by antenna
    std::vector<Thresholds> d_thresholds; ///< for 1, 2 and more independent antennas
    std::vector<float> d_bins, d_power, d_profiles[2];
    std::vector<double> d_power_sums, d_profile_sums;
    int64_t d_next;
    std::optional<Peak> d_peak;
    std::vector<Peak> d_due;
    uint64_t d_triggers = 0;
};

} // namespace gr::mpdd::dsp
