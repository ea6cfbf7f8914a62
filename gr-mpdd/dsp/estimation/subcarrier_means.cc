#include "subcarrier_means.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace gr::mpdd::dsp {
namespace {

/// The overlap is the evidence's share of a posterior's precision. Taking out more than this, as
/// dense QAM would ask, magnifies the channel's own error until the fit diverges. It was set on
/// EVA, where anything from 0.6 to 0.7 does about as well.
constexpr float most_overlap = 0.65f;
/// A level this much less likely than the likeliest, in nepers, is left out.
constexpr float unlikely_level = -12;
/// Precisions are grouped by octave, over this range.
constexpr int lowest_octave = -4, octaves = 20;
constexpr size_t most_levels = 16;

struct Posterior
{
    float mean, variance;
};

/// On one axis. `weights` has the log-probability of each level, `pitch` apart.
Posterior posterior_of(const std::vector<float>& levels,
                       float evidence,
                       float precision,
                       const float* weights,
                       ptrdiff_t pitch)
{
    float scores[most_levels], best = -INFINITY;
    for (size_t i = 0; i < levels.size(); ++i) {
        scores[i] = levels[i] * (2 * evidence - precision * levels[i]) + weights[i * pitch];
        best = std::max(best, scores[i]);
    }
    float total = 0, first = 0, second = 0;
    for (size_t i = 0; i < levels.size(); ++i) {
        const float score = scores[i] - best;
        const float chance = score == 0 ? 1 : score > unlikely_level ? std::exp(score) : 0;
        total += chance;
        first += chance * levels[i];
        second += chance * levels[i] * levels[i];
    }
    const float mean = first / total;
    return { mean, std::max(second / total - mean * mean, 0.0f) };
}

/// Sums at whole octaves of precision, which are interpolated in between.
class OctaveSums
{
public:
    static float place_of(float precision)
    {
        return std::min(std::log2(std::max(std::ldexp(1.0f, lowest_octave), precision)) -
                            lowest_octave,
                        octaves - 1.0f);
    }

    void add(float place, float value)
    {
        const int octave = static_cast<int>(place);
        d_sums[octave] += (octave + 1 - place) * value;
        d_sums[octave + 1] += (place - octave) * value;
    }

    /// Of this sum to another, and at most 1.
    float ratio(const OctaveSums& other, float place) const
    {
        const int octave = static_cast<int>(place);
        const auto at = [&](int i) {
            return d_sums[i] < other.d_sums[i] ? d_sums[i] / other.d_sums[i] : 1;
        };
        return (octave + 1 - place) * at(octave) + (place - octave) * at(octave + 1);
    }

private:
    std::array<float, octaves + 1> d_sums{};
};

} // namespace

void SubcarrierMeans::update(const Priors& priors,
                             const Sample* evidence,
                             const float* precision,
                             int rx)
{
    const Constellation& constellation = priors.constellation();
    const int size = priors.means().size(), count = priors.means().rows() * size;
    posterior.resize(count);
    extrinsic.resize(count);
    // A Gaussian symbol's posterior variance bounds the true one, and shows how it varies with
    // priors.
    std::vector<float> places(count), bounds(count);
    OctaveSums variances, summed_bounds;
    for (int t = 0, i = 0; i < count; ++t) {
        const simd::LevelWeights weights = priors.weights(t);
        for (int m = 0; m < size; ++m, ++i) {
            const float prior = priors.variances()[t].re[m];
            places[i] = OctaveSums::place_of(precision[i]);
            bounds[i] = prior / (1 + prior * precision[i]);
            if (prior == 0 || precision[i] == 0) {
                posterior[i] = { priors.means()[t].re[m], priors.means()[t].im[m] };
                variances.add(places[i], prior);
            } else {
                const auto on_axis = [&](float seen, const float* row) {
                    return posterior_of(constellation.levels(), seen, precision[i], row + m,
                                        weights.pitch);
                };
                const Posterior re = on_axis(evidence[i].real(), weights.first.re);
                const Posterior im = constellation.axes() == 2
                                         ? on_axis(evidence[i].imag(), weights.first.im)
                                         : Posterior{};
                posterior[i] = { re.mean, im.mean };
                variances.add(places[i], re.variance + im.variance);
            }
            summed_bounds.add(places[i], bounds[i]);
        }
    }

    std::vector<float> shares(size, 1);
    double precisions = 0, weighted_energy = 0;
    for (int i = 0; i < count; ++i) {
        float variance = bounds[i] * variances.ratio(summed_bounds, places[i]);
        if (variance * precision[i] > most_overlap)
            variance = most_overlap / precision[i];
        const float overlap = variance * precision[i];
        extrinsic[i] = (posterior[i] - variance * evidence[i]) / (1 - overlap);
        shares[i % size] -= overlap / std::max(rx, count / size);
        const double weight = precision[i] + 1e-30;
        precisions += weight;
        weighted_energy += weight * std::norm(posterior[i]);
    }
    energy = static_cast<float>(weighted_energy / precisions);
    noise_share = std::accumulate(shares.begin(), shares.end(), 0.0f) / size;

    float plain = 0, weighted = 0;
    for (int i = 0; i < count; ++i) {
        plain += std::norm(extrinsic[i]);
        weighted += std::norm(extrinsic[i]) * shares[i % size];
    }
    for (Sample& mean : extrinsic)
        mean *= plain > 0 ? weighted / (plain * noise_share) : 1;
}

} // namespace gr::mpdd::dsp
