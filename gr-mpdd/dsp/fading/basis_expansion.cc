#include "basis_expansion.h"

#include "../core/taps.h"
#include <algorithm>
#include <cmath>
#include <map>

namespace gr::mpdd::dsp {
namespace {

constexpr double window_tolerance = 1e-5;
/// Longer windows would save little, and need more nodes.
constexpr int longest_hop = 1 << 15;

/// A power of two, so that the grid holds where the count of samples wraps. It is 1 where spans
/// cannot share a window.
int hop_of(double radians, int span)
{
    int hop = longest_hop;
    while (hop >= span && !BasisExpansion::can_follow(radians, hop + span))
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
      d_tap(1, d_nodes.count())
{
    const int nodes = d_nodes.count();
    std::map<double, Cluster> by_delay;
    for (const Path& path : paths) {
        Cluster& cluster = by_delay[path.delay_samples];
        cluster.steps.push_back(phase_step(path.doppler_hz, sample_rate_hz));
        for (const Complex gain : path.gain)
            cluster.gains.emplace_back(gain);
    }
    std::map<int, std::vector<std::pair<int, float>>> sources;
    for (auto& [delay, cluster] : by_delay) {
        cluster.turns.reset(cluster.steps.size(), nodes);
        for (size_t p = 0; p < cluster.steps.size(); ++p) {
            for (int k = 0; k < nodes; ++k) {
                const Sample turn(phasor(phase_at(cluster.steps[p], d_nodes.place(k))));
                cluster.turns[p].re[k] = turn.real(), cluster.turns[p].im[k] = turn.imag();
            }
        }
        const Taps taps = taps_of(delay, paths[0].interpolator);
        for (size_t i = 0; i < taps.weights.size(); ++i)
            sources[taps.first + static_cast<int>(i)].emplace_back(d_clusters.size(),
                                                                   taps.weights[i]);
        d_clusters.push_back(std::move(cluster));
    }
    for (auto& [delay, clusters] : sources) {
        d_delays.push_back(delay);
        d_sources.push_back(std::move(clusters));
    }
    const int rows = d_pairs * static_cast<int>(d_delays.size());
    d_sums.reset(d_pairs * d_clusters.size(), nodes);
    d_by_node.reset(nodes, rows);
    d_result.reset(1, rows);
}

void BasisExpansion::load(uint64_t elapsed)
{
    const int length = d_sums.length(), clusters = static_cast<int>(d_clusters.size());
    d_sums.clear();
    for (int c = 0; c < clusters; ++c) {
        const Cluster& cluster = d_clusters[c];
        const int paths = static_cast<int>(cluster.steps.size());
        d_starts.resize(paths), d_terms.resize(paths);
        for (int p = 0; p < paths; ++p) {
            d_starts[p] = Sample(phasor(cluster.steps[p] * elapsed));
            d_terms[p].b = cluster.turns[p];
        }
        for (int pair = 0; pair < d_pairs; ++pair) {
            for (int p = 0; p < paths; ++p)
                d_terms[p].a = d_starts[p] * cluster.gains[p * d_pairs + pair];
            simd::add_all_scaled(d_sums[pair * clusters + c], d_terms.data(), paths, length);
        }
    }
    d_terms.resize(clusters);
    const simd::Parts tap = d_tap[0];
    for (int pair = 0, row = 0; pair < d_pairs; ++pair) {
        for (const auto& sources : d_sources) {
            int count = 0;
            for (const auto& [c, weight] : sources)
                d_terms[count++] = { weight, d_sums[pair * clusters + c] };
            d_tap.clear();
            simd::add_all_scaled(tap, d_terms.data(), count, length);
            for (int k = 0; k < d_nodes.count(); ++k)
                d_by_node[k].re[row] = tap.re[k], d_by_node[k].im[row] = tap.im[k];
            ++row;
        }
    }
    d_loaded = elapsed;
}

void BasisExpansion::gains_at(uint64_t elapsed, double place, Sample* gains)
{
    const uint64_t offset = elapsed % d_hop;
    if (d_loaded != elapsed - offset)
        load(elapsed - offset);
    float weights[Nodes::most];
    d_nodes.weights_at(offset + place, weights);
    d_terms.resize(d_nodes.count());
    for (int k = 0; k < d_nodes.count(); ++k)
        d_terms[k] = { weights[k], d_by_node[k] };
    d_result.clear();
    simd::add_all_scaled(d_result[0], d_terms.data(), d_nodes.count(), d_result.length());
    d_result.join_into(gains);
}

} // namespace gr::mpdd::dsp
