#pragma once

#include "../core/fft.h"
#include "interference_subspace.h"

namespace gr::mpdd::dsp {

/// Delay-Doppler search by non-coherent and then coherent integration: finds the strongest path in
/// what a fit leaves of pilot frames that lie far apart.
///
/// `MatchedFilterBank` would transform the gaps between them too, for each delay. This adds the
/// frames' powers over a coarse grid, and joins their phases only about its best cell.
class CoarseFineSearch
{
public:
    CoarseFineSearch(const Frame& frame, const SearchArea& area);

    /// Takes the sent frames, which must stay loaded in `echo`.
    void load(const Echo& echo, const Pulse& pulse);
    /// The cell, and the energy that a path there would explain.
    std::pair<Cell, double> best(const Matrix& residual);

private:
    void correlate(int half_steps);

    SearchArea d_area;
    const Echo* d_echo = nullptr;
    int d_size, d_stretch, d_stretches, d_length;
    int d_first, d_last; ///< whole delays
    int d_pitch;
    Fft d_fft;
    Aligned<Sample> d_sent[2]; ///< each stream's frames, at delays of d_last and half a sample more
    Aligned<Sample> d_signal, d_products, d_sums, d_tone;
    std::vector<float> d_powers;
};

} // namespace gr::mpdd::dsp
