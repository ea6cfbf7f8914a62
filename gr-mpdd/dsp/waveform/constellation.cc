#include "../frame.h"

#include "../core/checks.h"
#include "modulations.h"
#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::mpdd::dsp {
namespace {

/// log(exp(a) + exp(b)).
float log_sum(float a, float b)
{
    const float gap = std::fabs(a - b);
    return std::max(a, b) + (gap < 17 ? std::log1p(std::exp(-gap)) : 0);
}

} // namespace

Constellation::Constellation(const std::string& name)
    : d_index(choice("modulation", name, modulation_names)),
      d_axes(d_index == 0 ? 1 : 2),
      d_axis_bits(std::max(d_index, 1))
{
    for (int index = 0; index < 1 << d_axis_bits; ++index)
        d_levels.push_back(static_cast<float>(level(index)));
    for (const float each : d_levels)
        d_spacing = std::min(d_spacing, 2 * std::fabs(each));
}

const char* Constellation::name() const { return modulation_names[d_index]; }

double Constellation::level(int index) const
{
    // Gray order: from the last bit outwards, each bit mirrors the levels so far.
    double amplitude = 0;
    for (int bit = 0; bit < d_axis_bits; ++bit)
        amplitude = ((index >> bit & 1) ? -1 : 1) * ((1 << bit) - amplitude);
    const int count = 1 << d_axis_bits;
    return amplitude / std::sqrt(d_axes * (count * count - 1) / 3.0);
}

std::vector<Complex> Constellation::points() const
{
    std::vector<Complex> points;
    for (int index = 0; index < 1 << bits(); ++index) {
        int on_axis[2] = { 0, 0 };
        for (int bit = 0; bit < bits(); ++bit) {
            int& axis = on_axis[bit % d_axes];
            axis = axis << 1 | (index >> (bits() - 1 - bit) & 1);
        }
        points.emplace_back(level(on_axis[0]), d_axes == 2 ? level(on_axis[1]) : 0);
    }
    return points;
}

float Constellation::llr(float seen, float precision, int bit) const
{
    constexpr float never = -std::numeric_limits<float>::infinity();
    float likelihood[2] = { never, never };
    for (size_t i = 0; i < d_levels.size(); ++i) {
        float& sum = likelihood[i >> (d_axis_bits - 1 - bit) & 1];
        sum = log_sum(sum, d_levels[i] * (2 * seen - precision * d_levels[i]));
    }
    return likelihood[1] - likelihood[0];
}

void Constellation::soft_bits(const Sample* evidence,
                              const float* precision,
                              int count,
                              float* out) const
{
    if (d_axis_bits == 1) {
        // Two levels need no sums, and this is a hot path.
        const float* parts = reinterpret_cast<const float*>(evidence);
        const float slope = -4 * d_levels[0];
        for (int i = 0, step = 3 - d_axes; i < count * d_axes; ++i)
            out[i] = slope * parts[i * step];
        return;
    }
    for (int m = 0; m < count; ++m) {
        for (int bit = 0; bit < d_axis_bits; ++bit) {
            *out++ = llr(evidence[m].real(), precision[m], bit);
            if (d_axes == 2)
                *out++ = llr(evidence[m].imag(), precision[m], bit);
        }
    }
}

} // namespace gr::mpdd::dsp
