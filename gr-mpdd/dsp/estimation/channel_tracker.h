#pragma once

#include "common_gain.h"
#include "tone_canceller.h"
#include "tracked_frame.h"
#include <deque>

namespace gr::mpdd::dsp {

/// Frames that share their channel state information (CSI).
struct EstimatedFrames
{
    std::vector<uint64_t> starts;
    std::vector<Sample> symbols; ///< demodulated: each antenna's frames back to back
    /// Its noise holds the estimate's error. It has no paths where no signal was found.
    ChannelState csi;
    /// By which each frame's received samples were multiplied, to undo the radio's phase and gain.
    std::vector<Sample> corrections;
};

/// Iterative channel estimation and detection, for any waveform and any Doppler spectrum.
///
/// Frames come in order, each with the priors that tell of its pilots. A round fits the channel to
/// the frames that wait and to the last ones that were released, and then gives each waiting frame
/// one step of expectation propagation (EP). Its soft symbols serve as pilots in the next round. So
/// the frames that are decided lead the estimate into the new ones.
class ChannelTracker
{
public:
    /// A caller pushes until `hop + lookahead` frames wait, converges, and releases `hop` of them.
    static constexpr int hop = 4, lookahead = 2;
    /// The frames in a fit, released ones too.
    static constexpr int usual_window = 8;

    struct Options
    {
        int tx, rx;
        double sample_rate_hz;
        ChannelArea area;
        /// It tracks phase noise and gain steps, and cancels narrow interferers. The frames that it
        /// releases are then the corrected ones.
        bool corrects_frames;
        int window = usual_window;
    };
    /// The frame's cyclic prefix, and its `max_doppler_bins` about a carrier that may be the
    /// fastest path's, both with margins.
    static ChannelArea usual_area(const Frame& frame);

    ChannelTracker(const Frame& frame, const Options& options);
    // The equaliser points at the model.
    ChannelTracker(const ChannelTracker&) = delete;
    ChannelTracker& operator=(const ChannelTracker&) = delete;

    /// Starts again, and knows nothing. `noise_powers`, if given, need only be in proportion to the
    /// antennas' own.
    void restart(const std::vector<double>& noise_powers = {});

    /// One demodulated frame, with antennas stacked. `start` is its first sample after the prefix,
    /// and rises from frame to frame. Little more than `window` frames may wait.
    void push(const Sample* symbols, uint64_t start, Priors priors);
    int waiting() const { return static_cast<int>(d_frames.size()) - d_released; }
    /// For the waiting frame of that index, whose symbols have become better known.
    void set_priors(int index, Priors priors);

    /// One round.
    void iterate();
    /// How well some frames are explained.
    struct Outcome
    {
        bool sure;         ///< all their symbols are
        float least, most; ///< of their residuals' variances
    };
    /// Rounds, up to a cap, until the first so many waiting frames improve no more.
    Outcome converge(int frames);
    /// A waiting frame's LLRs from the last round, with streams stacked.
    std::vector<float> llrs(int index) const;
    /// The first so many waiting frames leave. Those with the same noise come out together.
    std::vector<EstimatedFrames> release(int frames);
    /// The same, for frames that nobody will detect.
    void drop(int frames);

    /// Only measures them, for `quality` and `noise_powers`.
    void assess(int frames);

    /// Means over the frames that were last released, dropped or assessed. Powers are at one
    /// antenna.
    struct Quality
    {
        double signal = 0, noise = 0;
    };
    const Quality& quality() const { return d_quality; }
    /// Each antenna's, at the last fit.
    std::vector<double> noise_powers() const;

    const HeardFrame& waiting_frame(int index) const { return d_frames[d_released + index]; }
    const TapModel& model() const { return d_model; }
    const BasisFit& fit() const { return d_fit; }
    /// From the received samples to those of `fit()`, for one antenna.
    double scale(int antenna) const { return d_scales[antenna]; }
    /// The frequencies of the tones that it cancels.
    std::vector<double> interferer_hz() const;
    const CommonGain& common_gain() const { return d_common_gain; }

private:
    TrackedFrame& at(int index) { return d_frames[d_released + index]; }
    void choose_scales(const Sample* symbols);
    void observe(TrackedFrame& frame);
    void measure_levels();
    void refit();
    bool correct_frames(bool searches_tones, bool searches_gain);
    std::vector<Path> paths_at(uint64_t reference_sample) const;
    EstimatedFrames run_of(int first, int count, bool heard);

    Frame d_frame;
    Options d_options;
    BasisFit d_fit;
    CommonGain d_common_gain;
    ToneCanceller d_tones;
    TapModel d_model;
    SoftEqualiser d_equaliser;
    std::deque<TrackedFrame> d_frames;
    int d_released = 0; ///< of those
    int d_rounds = 0;   ///< since the last one came
    bool d_scaled = false, d_fitted = false, d_correcting = false;
    std::vector<double> d_scales, d_antenna_noise;
    TrackedFrame::Levels d_levels;
    Quality d_quality;
    Aligned<Sample> d_symbols;
};

} // namespace gr::mpdd::dsp
