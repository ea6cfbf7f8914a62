#pragma once

#include "../frame.h"
#include "../path.h"
#include "../core/phase.h"

namespace gr::mpdd::dsp {

/// Mean powers at each receive antenna, for symbols of unit energy.
struct PowerBudget
{
    std::vector<double> total;
    std::vector<double> leaked; ///< the part that comes from neighbouring frames
};

/// A tapped delay line: a path list as one frame's receive window sees it. It holds for every
/// frame.
struct TapModel
{
    /// A whole delay. Outside [first, last) of the window it carries a neighbouring frame.
    struct Tap
    {
        int delay; ///< `advance` included
        int first, last;
    };
    /// All that arrives with one Doppler.
    struct Tone
    {
        Phase step;
        std::vector<int> taps;     ///< indices into `TapModel::taps`
        std::vector<Sample> gains; ///< rx by tx for each of those
    };

    /// Throws if the paths are wrong, or too much for the frame.
    TapModel(const Frame& frame,
             const std::vector<Path>& paths,
             double sample_rate_hz,
             uint64_t reference_sample);

    /// Without taps, for a caller that adds them and the tones itself. `paths` then stays empty.
    TapModel(int rx_streams, int tx_streams)
        : rx(rx_streams), tx(tx_streams), reference_sample(0), scale(1), sample_rate_hz(1)
    {
    }

    /// The tap for a whole delay, before `advance`.
    static Tap window_of(const Frame& frame, int whole_delay);

    /// If one Doppler has nearly all the power, as behind tuned surfaces, this takes it out of
    /// every tone. A receiver that turns its samples back by it loses nothing, and is left with a
    /// channel that is nearly free of leakage between bins. `BandedChannel::receive` does that.
    void remove_dominant_doppler();

    /// Replaces each tone by its mean over a window of `symbols`, as a receiver that knows no
    /// Doppler sees it. Adds what that leaves out to each receive antenna's `noise`, in the gains'
    /// scale.
    void hold_still(int symbols, std::vector<double>& noise);

    /// The spread factor: the rms delay spread times the rms Doppler spread, in turns.
    double spread_factor() const;

    static constexpr int most_degrees = 8;
    using Energies = std::array<float, most_degrees + 1>;
    /// A bound on the channel's mean energy in each Legendre polynomial over a window of `symbols`.
    Energies legendre_energies(int symbols) const;

    void scale_rows(const std::vector<float>& weights);

    int rx, tx;
    uint64_t reference_sample;
    /// The gains were multiplied by this, so that their squares suit single precision.
    double scale;
    Phase removed_step = 0;
    bool still = false; ///< tones turn from frame to frame, but not within one
    PowerBudget budget; ///< of the paths as they were given
    std::vector<Tap> taps;
    std::vector<Tone> tones;
    /// The same channel, with the changes above but for `hold_still`.
    std::vector<Path> paths;
    double sample_rate_hz;
};

/// Inter-symbol interference (ISI): the share of the received power from neighbouring frames.
double leakage(const Frame& frame, const std::vector<Path>& paths);

/// What is unwise about sending this frame over these paths, in words.
std::vector<std::string> frame_warnings(const Frame& frame, const std::vector<Path>& paths);

} // namespace gr::mpdd::dsp
