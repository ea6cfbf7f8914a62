#pragma once

#include "../core/fading.h"
#include "../simd/rays.h"
#include <optional>

namespace gr::mpdd::dsp {

/// A time-varying FIR filter, by basis expansion, for paths that crowd a few delays. Over a long
/// window their taps' gains are one polynomial, from which each block takes a short one. The error
/// is under -70 dB.
class FadingFilter
{
public:
    /// Moves the paths that it can serve out of `paths`. Nothing if there are none.
    static std::optional<FadingFilter> taking(std::vector<Path>& paths, double sample_rate_hz);

    const std::vector<int>& delays() const { return d_fading.delays(); }

    /// Adds the block that starts at sample `start`. `inputs` has each input at each of the delays.
    void add(uint64_t start,
             uint64_t reference_sample,
             const simd::Delayed* inputs,
             simd::Span span,
             float* blocks);

private:
    FadingFilter(const std::vector<Path>& paths, double sample_rate_hz, double radians, int window);

    int d_rx, d_tx, d_window;
    BasisExpansion d_fading;
    ChebyshevNodes d_nodes; ///< of a block
    std::vector<float> d_basis;
    std::vector<Sample> d_gains; ///< for each output, node, input and delay
    std::optional<uint64_t> d_window_start, d_block_start;
};

} // namespace gr::mpdd::dsp
