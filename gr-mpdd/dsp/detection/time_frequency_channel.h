#pragma once

#include "banded_channel.h"
#include <optional>

namespace gr::mpdd::dsp {

/// A frame's time-varying frequency response, which predicts a linear estimate's error.
///
/// That error is the mean, over time and frequency, of what flat fading would give (Szego's
/// theorem). It is exact without Doppler, and close while delay spread times Doppler spread is
/// small; the true diagonal of the inverse would cost several solves.
class TimeFrequencyChannel
{
public:
    /// `by_subcarrier` keeps a result for each of N frequencies, and not one for the frame.
    TimeFrequencyChannel(int tx, int rx, bool by_subcarrier)
        : d_tx(tx), d_rx(rx), d_by_subcarrier(by_subcarrier)
    {
    }

    /// From even instants of the band, which it builds.
    void load(BandedChannel& band);
    /// At all N frequencies, from `BandedChannel::gains_at` for each of a few instants. Each
    /// stands for a share of the frame.
    void load(const BandedChannel& band, const Sample* gains, const std::vector<float>& shares);

    // After the second `load`: an instant's N values.
    Parts response(int pair, int instant) const { return d_responses[pair] + instant * d_pitch; }
    /// Of H^H H, for streams a <= b.
    Parts gram(int a, int b, int instant) const
    {
        return d_grams[a * d_tx + b] + instant * d_pitch;
    }

    // Results are real parts, a row for each sent stream: N values, or the same value N times.

    /// A column's energy.
    void energies(Planes& out) const { average(d_grams, d_tx + 1, out); }
    /// The largest squared correlation, over the frame, between two streams' channels.
    float coherence() const;
    /// The diagonal of (H^H H + regularisers)^-1. Each stream's entries take the regularisers `own`
    /// for that stream, and `others` for the rest. Both are laid out as a result is.
    void inverse_diagonal(const Planes& own, const Planes& others, Planes& out);

private:
    void resize(int frequencies, int columns, const std::vector<float>& shares);
    void load_grams();
    float mean(const float* points) const;
    void average(const Planes& points, int row_step, Planes& out) const;

    int d_tx, d_rx;
    bool d_by_subcarrier;
    /// A row has a run of points for each share. A run is one instant's frequencies or, where only
    /// the mean over all points is needed, each frequency at `d_columns` instants.
    std::vector<float> d_shares;
    int d_frequencies = 0, d_columns = 0, d_pitch = 0;
    std::optional<simd::PlaneFft> d_fft;
    Planes d_impulse, d_responses, d_grams, d_regularizers, d_diagonal;
};

} // namespace gr::mpdd::dsp
