#pragma once

#include "../detection/linear.h"
#include "heard_frame.h"
#include "subcarrier_means.h"

namespace gr::mpdd::dsp {

/// A frame whose symbols are being worked out, a step of expectation propagation (EP) at a time.
struct SoftFrame : HeardFrame
{
    using HeardFrame::HeardFrame;

    Priors priors;
    LinearDetector::Messages messages;
    Aligned<Sample> evidence; ///< this and the next are a detector's, with streams stacked
    std::vector<float> precision;
    SubcarrierMeans subcarriers; ///< where the waveform has them
    float unknown = 1;           ///< the symbols' variance about the means that `sent` is made of
    float power = 0;             ///< of the signal, at one antenna
};

/// The detecting half of iterative channel estimation: from a frame's samples to its soft symbols,
/// and from those back to the samples that they explain.
class SoftEqualiser
{
public:
    SoftEqualiser(const Frame& frame, int tx, int rx);

    /// `model` must last until the next call.
    void set_model(const TapModel& model) { d_band.set_model(model); }

    /// Demodulated symbols, with antennas stacked, to the receive window's samples, and back.
    void to_samples(const Sample* symbols, Planes& samples);
    void to_symbols(const Planes& samples, Sample* symbols);

    /// Forgets all but the priors of the frame's symbols, and explains it by those. `signal` and
    /// `noise` are the powers to expect, which say how exact that must be.
    void start(SoftFrame& frame, Priors priors, float signal, float noise);
    /// Gives the frame the `reaction` of `HeardFrame::with_reaction`, one step of EP if it
    /// `detects`, and a new residual, whose own error is far under the noise.
    void refine(SoftFrame& frame, float reaction, float noise, bool detects);

private:
    void take_chirp_off(const Planes& samples);
    void detect(SoftFrame& frame, float noise);
    void update_means(SoftFrame& frame) const;
    void set_sent(SoftFrame& frame, const Planes& symbols);
    void subtract_signal(SoftFrame& frame, const Planes& symbols, float energy);
    void explain(SoftFrame& frame);
    void explain_subcarriers(SoftFrame& frame);

    Frame d_frame;
    int d_tx, d_rx;
    BandedChannel d_band;
    LinearDetector d_detector;
    Planes d_chirp, d_sent_chirp; ///< the samples': over the window, and from the prefix's start
    Planes d_spread, d_heard;
    Planes d_symbols;
    SpectralChannel* d_spectral = nullptr; ///< of the frame in hand
};

} // namespace gr::mpdd::dsp
