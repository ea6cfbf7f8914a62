#pragma once

#include "../fec/code.h"
#include "../frame.h"

namespace gr::mpdd::dsp {

/// Known symbols in every frame, whatever its waveform. They are evenly spaced, from a place that
/// moves from frame to frame. All streams have the same places, and each its own pseudo-random
/// points of the frame's constellation. Frames count by `index`.
class PilotPattern
{
public:
    /// A share of the symbols travels as a whole number of these parts.
    static constexpr int parts = 256, most_parts = parts / 2;
    static constexpr double usual_share = 0.2;
    /// Throws unless `pilot_share` is in the range that the estimator works with.
    static int parts_of(double pilot_share);

    /// No pilots if `share_parts` is 0, and otherwise at least one.
    PilotPattern(int symbols, int bits_per_symbol, int share_parts);

    int count() const { return d_count; }
    /// For each stream of a frame.
    int data_bits() const { return (d_symbols - d_count) * d_width; }

    /// One stream's bits for a whole frame: `data_bits()` of `data` round the pilots.
    void insert(uint32_t index, int stream, const uint8_t* data, uint8_t* bits) const;
    /// One stream's a-priori LLRs for a whole frame: infinite for the pilots, and otherwise those
    /// of `data`, or 0.
    void priors(uint32_t index, int stream, float* llrs, const float* data = nullptr) const;
    /// Copies the data's LLRs out of a whole frame's.
    void extract(uint32_t index, const float* llrs, float* data) const;

private:
    template <class Visit>
    void for_each_bit(uint32_t index, Visit visit) const;

    int d_symbols, d_width, d_count;
};

} // namespace gr::mpdd::dsp
