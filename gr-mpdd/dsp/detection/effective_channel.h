#pragma once

#include "banded_channel.h"

namespace gr::mpdd::dsp {

/// One frame's effective channel, from sent to demodulated symbols, a cyclic diagonal at a time.
///
/// Symbols lie on a row-major grid: OTFS's Doppler by delay grid, or else one row. The diagonal
/// with index `shift` joins each sent symbol to the received one that is shift / columns rows and
/// shift % columns columns further on, cyclically. A path fills only a few of a pair's N diagonals.
class EffectiveChannel
{
public:
    explicit EffectiveChannel(const Frame& frame);

    int rows() const { return d_size / d_columns; }
    int columns() const { return d_columns; }

    void load(BandedChannel& band);

    /// The mean squared entry of each diagonal, at pair x N + shift.
    const std::vector<float>& energies() const { return d_energies; }

    /// A diagonal's N entries, by sent symbol. They hold until the next call.
    const Sample* entries(int pair, int shift);

private:
    Parts spectrum(int pair, int tap) const { return d_spectra[pair * d_model->taps.size() + tap]; }
    void entries_on_line(int pair, int shift);
    void entries_on_grid(int pair, int shift);

    int d_size, d_delay_bins, d_doppler_bins, d_columns;
    simd::PlaneFft d_fft;
    const TapModel* d_model = nullptr;
    Planes d_spectra; ///< each tap's gains, transformed over the Doppler axis
    Planes d_chirp;   ///< the symbols' chirp, twice over; empty if it is flat
    Planes d_scratch;
    std::vector<simd::Product> d_squares;
    Aligned<Sample> d_roots; ///< exp(-j 2 pi d / Doppler bins)
    Aligned<Sample> d_entries;
    std::vector<float> d_energies;
};

/// The dense (rx N) by (tx N) effective channel, row-major, of the frame whose first sample after
/// the prefix is `start_sample`. It leaves out what leaks in from neighbouring frames.
std::vector<Sample> effective_channel(const Frame& frame,
                                      const std::vector<Path>& paths,
                                      double sample_rate_hz,
                                      uint64_t start_sample);

} // namespace gr::mpdd::dsp
