#include "../frame.h"

#include "../core/checks.h"
#include "../simd/demapper.h"
#include "modulations.h"
#include <algorithm>
#include <cmath>

namespace gr::mpdd::dsp {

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
    simd::demap(d_axes, d_levels, evidence, precision, nullptr, count, out);
}

} // namespace gr::mpdd::dsp
