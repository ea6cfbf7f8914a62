#pragma once

#include "../fading/basis_expansion.h"
#include "../simd/plane_fft.h"
#include "delay_line.h"

namespace gr::mpdd::dsp {

/// A time-varying FIR filter, by basis expansion, for paths that crowd a few delays.
///
/// Over a segment of a few blocks it is a sum of fixed filters, each faded in by a polynomial. The
/// error is under -70 dB. The fixed filters run by overlap-save where that is cheaper than tap by
/// tap, and all of them then share each input's FFT. The two ways differ only by rounding.
class FadingFilter
{
public:
    /// Moves the paths that it can serve out of `paths`. Nothing if there are none.
    static std::optional<FadingFilter> taking(std::vector<Path>& paths, double sample_rate_hz);

    /// Adds samples `first` to `last` of the block that starts at sample `start`.
    void add(const DelayLine& line,
             uint64_t start,
             uint64_t reference_sample,
             int first,
             int last,
             float* blocks);

private:
    FadingFilter(const std::vector<Path>& paths, double sample_rate_hz, const Nodes& nodes);

    int taps() const { return d_tx * static_cast<int>(d_fading.delays().size()); }
    void load_segment(uint64_t elapsed);
    void load_responses();
    bool load_spectra(const DelayLine& line, uint64_t start, int last);
    void add_by_fft(const float* basis, simd::Span span, float* blocks);

    int d_rx, d_tx;
    Nodes d_nodes; ///< of a segment
    BasisExpansion d_fading;
    std::vector<float> d_basis;  ///< a segment for each node
    std::vector<Sample> d_gains; ///< for each node, output, input and delay
    std::optional<uint64_t> d_segment;
    std::vector<simd::Delayed> d_delayed;

    int d_least_fft_samples; ///< fewer than this are cheaper tap by tap
    std::optional<simd::PlaneFft> d_fft;
    bool d_has_responses = false;
    simd::Planes d_responses; ///< for each node, output and input
    simd::Planes d_spectra;   ///< of each input
    simd::Planes d_scratch;
};

} // namespace gr::mpdd::dsp
