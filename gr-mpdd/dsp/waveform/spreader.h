#pragma once

#include "../simd/plane_fft.h"
#include "waveforms.h"

namespace gr::mpdd::dsp {

/// A waveform's transform on split-complex rows, without the samples' chirp and the prefix: from
/// the symbols x to the u of `Modem`, and back. Not for two threads at once.
class Spreader
{
public:
    explicit Spreader(const Frame& frame);

    // Both take rows of `Planes` with N values.
    void spread(simd::Parts samples, simd::Parts symbols);
    void despread(simd::Parts symbols, simd::Parts samples);

private:
    std::optional<simd::PlaneFft> d_fft; ///< a single carrier has none
    simd::Planes d_chirp;                ///< the symbols', times the DFT's scale
    simd::Planes d_between;
};

/// A row of `count` values of the chirp from `first` on, times `scale`.
simd::Planes chirp_row(const Chirp& chirp, int first, int count, double scale = 1);

} // namespace gr::mpdd::dsp
