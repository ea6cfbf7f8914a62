#include "fading.h"

#include "taps.h"
#include <algorithm>
#include <cmath>
#include <map>
#include <set>

namespace gr::mpdd::dsp {
namespace {

constexpr double window_tolerance = 1e-5;
/// More nodes would serve longer windows, but cost more for each use.
constexpr int usual_nodes = 16, longest_hop = 1 << 20;

/// A power of two, so that the grid holds where the count of samples wraps. It is 1 where spans
/// cannot share a window.
int hop_of(double radians, int span)
{
    int hop = longest_hop;
    while (hop >= span && Nodes::needed(radians, hop + span, window_tolerance) > usual_nodes)
        hop /= 2;
    return hop >= span ? hop : 1;
}

Nodes nodes_over(double radians, int window)
{
    return Nodes::chebyshev(Nodes::needed(radians, window, window_tolerance), window);
}

} // namespace

double BasisExpansion::fastest(const std::vector<Path>& paths, double sample_rate_hz)
{
    double hertz = 0;
    for (const Path& path : paths)
        hertz = std::max(hertz, std::fabs(path.doppler_hz));
    return 2 * pi * hertz / sample_rate_hz;
}

bool BasisExpansion::can_follow(double radians, int span)
{
    return Nodes::needed(radians, span, window_tolerance) <= Nodes::most;
}

BasisExpansion::BasisExpansion(const std::vector<Path>& paths, double sample_rate_hz, int span)
    : d_pairs(paths[0].rx * paths[0].tx),
      d_hop(hop_of(fastest(paths, sample_rate_hz), span)),
      d_nodes(nodes_over(fastest(paths, sample_rate_hz), d_hop - 1 + span)),
      d_sums(2 * d_pairs * d_nodes.count())
{
    const int nodes = d_nodes.count();
    std::map<double, Cluster> by_delay;
    for (const Path& path : paths) {
        Cluster& cluster = by_delay[path.delay_samples];
        cluster.steps.push_back(phase_step(path.doppler_hz, sample_rate_hz));
        for (const Complex gain : path.gain)
            cluster.gains.emplace_back(gain);
        float* turns = &*cluster.turns.insert(cluster.turns.end(), 2 * nodes, 0);
        for (int k = 0; k < nodes; ++k) {
            const Sample turn(phasor(phase_at(cluster.steps.back(), d_nodes.place(k))));
            turns[k] = turn.real(), turns[nodes + k] = turn.imag();
        }
    }
    std::set<int> delays;
    for (auto& [delay, cluster] : by_delay) {
        const Taps taps = taps_of(delay);
        cluster.first_tap = taps.first;
        cluster.weights.assign(taps.weights.begin(), taps.weights.end());
        for (size_t i = 0; i < taps.weights.size(); ++i)
            delays.insert(taps.first + static_cast<int>(i));
        d_clusters.push_back(std::move(cluster));
    }
    d_delays.assign(delays.begin(), delays.end());
    for (Cluster& cluster : d_clusters)
        cluster.first_tap =
            static_cast<int>(std::lower_bound(d_delays.begin(), d_delays.end(), cluster.first_tap) -
                             d_delays.begin());
    d_gains.resize(nodes * d_pairs * d_delays.size());
}

void BasisExpansion::load(uint64_t elapsed)
{
    const int nodes = d_nodes.count();
    std::fill(d_gains.begin(), d_gains.end(), 0);
    for (const Cluster& cluster : d_clusters) {
        std::fill(d_sums.begin(), d_sums.end(), 0.0f);
        for (size_t p = 0; p < cluster.steps.size(); ++p) {
            const Sample start(phasor(cluster.steps[p] * elapsed));
            const float* turns = &cluster.turns[2 * p * nodes];
            for (int pair = 0; pair < d_pairs; ++pair) {
                const Sample gain = start * cluster.gains[p * d_pairs + pair];
                float* __restrict re = &d_sums[2 * pair * nodes];
                float* __restrict im = re + nodes;
                for (int k = 0; k < nodes; ++k) {
                    re[k] += gain.real() * turns[k] - gain.imag() * turns[nodes + k];
                    im[k] += gain.real() * turns[nodes + k] + gain.imag() * turns[k];
                }
            }
        }
        for (int k = 0; k < nodes; ++k) {
            for (int pair = 0; pair < d_pairs; ++pair) {
                const Sample sum(d_sums[2 * pair * nodes + k], d_sums[(2 * pair + 1) * nodes + k]);
                Sample* out = &d_gains[(k * d_pairs + pair) * d_delays.size() + cluster.first_tap];
                for (const float weight : cluster.weights)
                    *out++ += weight * sum;
            }
        }
    }
    d_loaded = elapsed;
}

void BasisExpansion::gains_at(uint64_t elapsed, double place, Sample* gains)
{
    const uint64_t offset = elapsed % d_hop;
    if (d_loaded != elapsed - offset)
        load(elapsed - offset);
    std::array<float, Nodes::most> weights;
    d_nodes.weights_at(offset + place, weights.data());
    const size_t count = 2 * d_pairs * d_delays.size();
    float* sums = reinterpret_cast<float*>(gains);
    const float* values = reinterpret_cast<const float*>(d_gains.data());
    std::fill_n(sums, count, 0.0f);
    for (int k = 0; k < d_nodes.count(); ++k, values += count)
        for (size_t i = 0; i < count; ++i)
            sums[i] += weights[k] * values[i];
}

} // namespace gr::mpdd::dsp
