#include "priors.h"

#include "../simd/demapper.h"
#include <algorithm>
#include <cmath>

namespace gr::mpdd::dsp {
namespace {

/// Stands for infinity. It outweighs any evidence, and a symbol's sum of them stays finite.
constexpr float certain_llr = 1e30f;
/// A level this much less likely than another, in nepers, changes no sum in single precision.
constexpr float negligible_weight = -17;

bool says_nothing(const float* llrs, int count)
{
    float size = 0;
    for (int i = 0; i < count; ++i)
        size += std::fabs(llrs[i]);
    return size == 0;
}

/// `bits` starts at the first of an axis's `count` bits.
float weight(const float* bits, int axes, int count, int level)
{
    float sum = 0;
    for (int bit = 0; bit < count; ++bit) {
        const float llr = bits[bit * axes];
        sum += std::min(level >> (count - 1 - bit) & 1 ? llr : -llr, 0.0f);
    }
    return sum;
}

} // namespace

void Priors::load(const Constellation& constellation,
                  int size,
                  int streams,
                  const float* const* llrs)
{
    d_constellation = constellation;
    d_size = size;
    const std::vector<float>& levels = constellation.levels();
    const int width = constellation.bits(), count = static_cast<int>(levels.size());
    const int axis_bits = width / constellation.axes();
    d_llrs.resize(static_cast<size_t>(streams) * size * width);
    d_weights.reset(streams * count, size);
    d_means.reset(streams, size);
    d_variances.reset(streams, size);
    for (int t = 0; t < streams; ++t) {
        float* bits = &d_llrs[static_cast<size_t>(t) * size * width];
        std::transform(llrs[t], llrs[t] + size * width, bits, [](float llr) {
            return llr == llr ? std::min(std::max(llr, -certain_llr), certain_llr) : 0;
        });
        const simd::Parts means = d_means[t], first_row = d_weights[t * count],
                          second_row = d_weights[t * count + 1];
        float* variances = d_variances[t].re;
        std::fill_n(variances, size, 1.0f);
        for (int m = 0; m < size; ++m, bits += width) {
            if (says_nothing(bits, width))
                continue;
            variances[m] = 0;
            for (int axis = 0; axis < constellation.axes(); ++axis) {
                if (count == 2) {
                    const float llr = bits[axis], sureness = std::fabs(llr);
                    (axis ? first_row.im : first_row.re)[m] = std::min(-llr, 0.0f);
                    (axis ? second_row.im : second_row.re)[m] = std::min(llr, 0.0f);
                    const float odds = -sureness < negligible_weight ? 0 : std::exp(-sureness);
                    const float mean = (axis ? means.im : means.re)[m] =
                        std::copysign(levels[0] * (1 - odds) / (1 + odds), -llr);
                    variances[m] += std::max(levels[0] * levels[0] - mean * mean, 0.0f);
                    continue;
                }
                float total = 0, first = 0, second = 0;
                for (int i = 0; i < count; ++i) {
                    const simd::Parts row = d_weights[t * count + i];
                    const float log = (axis ? row.im : row.re)[m] =
                        weight(bits + axis, constellation.axes(), axis_bits, i);
                    const float chance = log == 0 ? 1 : log < negligible_weight ? 0 : std::exp(log);
                    total += chance;
                    first += chance * levels[i];
                    second += chance * levels[i] * levels[i];
                }
                const float mean = (axis ? means.im : means.re)[m] = first / total;
                variances[m] += std::max(second / total - mean * mean, 0.0f);
            }
        }
    }
}

simd::LevelWeights Priors::weights(int stream) const
{
    const size_t first = stream * d_constellation->levels().size();
    return { d_weights[first], d_weights[first + 1].re - d_weights[first].re };
}

void Priors::soft_bits(int stream, const Sample* evidence, const float* precision, float* out) const
{
    const size_t count = static_cast<size_t>(d_size) * d_constellation->bits();
    if (d_constellation->levels().size() == 2) // An axis has no other bit.
        d_constellation->soft_bits(evidence, precision, d_size, out);
    else
        simd::demap(d_constellation->axes(), d_constellation->levels(), evidence, precision,
                    &d_llrs[stream * count], d_size, out);
}

void Priors::add_to(int stream, float* llrs) const
{
    const size_t count = static_cast<size_t>(d_size) * d_constellation->bits();
    std::transform(llrs, llrs + count, &d_llrs[stream * count], llrs, std::plus());
}

} // namespace gr::mpdd::dsp
