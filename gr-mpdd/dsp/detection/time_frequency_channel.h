#pragma once

#include "../core/fft.h"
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

    void load(const BandedChannel& band);

    // Results are real parts, a row for each sent stream: N values, or the same value N times.

    /// A column's energy.
    void energies(Planes& out) const { average(d_grams, d_tx + 1, out); }
    /// The largest squared correlation, over the frame, between two streams' channels.
    float coherence() const;
    /// The diagonal of (H^H H + regularisers)^-1. Each stream's entries take the regularisers `own`
    /// for that stream, and `others` for the rest. Both are laid out as a result is.
    void inverse_diagonal(const Planes& own, const Planes& others, Planes& out);

private:
    void average(const Planes& points, int row_step, Planes& out) const;

    int d_tx, d_rx;
    bool d_by_subcarrier;
    int d_frequencies = 0, d_times = 0; ///< point = frequency x times + time
    std::optional<Fft> d_fft;
    Planes d_responses, d_grams, d_regularizers, d_diagonal;
};

} // namespace gr::mpdd::dsp
