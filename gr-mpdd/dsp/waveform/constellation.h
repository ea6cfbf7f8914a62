#pragma once

#include "../core/types.h"
#include <string>
#include <vector>

namespace gr::mpdd::dsp {

/// BPSK or square QAM of unit mean energy, with the bit order of 3GPP TS 38.211 section 5.1.
/// Each axis is an independent PAM: even bits choose the real part and odd bits the imaginary.
class Constellation
{
public:
    explicit Constellation(const std::string& name);

    const char* name() const;
    int axes() const { return d_axes; }
    int bits() const { return d_axes * d_axis_bits; }

    /// The amplitudes on one axis, indexed by that axis's bits, first bit highest.
    const std::vector<float>& levels() const { return d_levels; }

    /// Between neighbouring levels.
    float spacing() const { return d_spacing; }

    /// The points, indexed by their bits, first bit highest.
    std::vector<Complex> points() const;

    /// Writes log(P(1) / P(0)) for each bit of symbols that were seen as `evidence / precision`
    /// in noise of variance `1 / precision`.
    void soft_bits(const Sample* evidence, const float* precision, int count, float* out) const;

private:
    double level(int index) const;
    float soft_bit(float seen, float precision, int bit) const;

    int d_index;
    int d_axes;
    int d_axis_bits;
    std::vector<float> d_levels;
    float d_spacing = 2;
};

} // namespace gr::mpdd::dsp
