#pragma once

#include "../core/fft.h"
#include "../modem.h"
#include "algebra.h"
#include "pulse.h"

namespace gr::mpdd::dsp {

/// Time-domain signal model for the radar: known frames and what was received of
/// them. There every waveform's echo is a shift and a phase ramp of one signal. Rows are the
/// samples of all receive windows; columns are streams. Both signals are scaled to unit power.
/// Dopplers here are in turns a sample.
class Echo
{
public:
    /// `starts` has each frame's first sample after the cyclic prefix, in rising order from 0.
    Echo(const Frame& frame, int tx, int rx, const std::vector<uint64_t>& starts);

    /// Each stream has its frames back to back. False if a side is all zeros, or not finite.
    bool load(const Sample* sent, const Sample* received);

    const Frame& frame() const { return d_frame; }
    const std::vector<uint64_t>& starts() const { return d_starts; }
    int tx() const { return d_tx; }
    int rx() const { return static_cast<int>(d_received.cols()); }
    Eigen::Index samples() const { return d_times.size(); }
    const Matrix& received() const { return d_received; }
    double received_power() const { return d_received_power; }
    double sent_power() const { return d_sent_power; }

    /// Each row's time from the middle, which keeps a Doppler's error apart from its gain's.
    const Eigen::VectorXd& times() const { return d_times; }
    /// Where that middle is, in the count of `starts`.
    double middle() const { return d_middle; }
    /// The time covered. Its inverse is the Doppler resolution.
    double span() const { return static_cast<double>(d_starts.back()) + d_frame.symbols(); }
    Vector ramp(double doppler) const;
    /// The share of a ramp's energy that is left without its mean.
    double moving_share(double doppler) const;

    /// The sent streams after a delay, or their slope by the delay. Other frames count as silent.
    Matrix delayed(const Pulse& pulse, double delay, bool slope = false);

    /// One sent frame, counted over the streams, through `taps`: `count` samples from its window's
    /// start.
    void filter(size_t frame, const Taps& taps, int count, Sample* out) const;

private:
    Matrix delayed_directly(const Pulse& pulse, double delay, bool slope);
    void transform_sent();

    Frame d_frame;
    int d_tx;
    std::vector<uint64_t> d_starts;
    Modem d_modem;
    int d_length; ///< of the transforms: enough for every lag between a frame and its window
    Fft d_fft;
    Aligned<Sample> d_sent, d_response;
    Aligned<Sample> d_spectra; ///< empty until a long pulse needs them
    mutable Aligned<Sample> d_padded;
    mutable std::vector<float> d_weights;
    std::vector<Complex> d_taps;
    Matrix d_received;
    Eigen::VectorXd d_times;
    double d_middle = 0, d_sent_power = 0, d_received_power = 0;
};

} // namespace gr::mpdd::dsp
