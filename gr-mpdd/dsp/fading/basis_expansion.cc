#include "basis_expansion.h"

#include "../core/taps.h"
#include <algorithm>
#include <cmath>
#include <map>
#include <set>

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
      d_sums(1, d_nodes.count())
{
    const int nodes = d_nodes.count();
    std::map<double, Cluster> by_delay;
    for (const Path& path : paths) {
        Cluster& cluster = by_delay[path.delay_samples];
        cluster.steps.push_back(phase_step(path.doppler_hz, sample_rate_hz));
        for (const Complex gain : path.gain)
            cluster.gains.emplace_back(gain);
    }
    std::set<int> delays;
    for (auto& [delay, cluster] : by_delay) {
        cluster.turns.reset(cluster.steps.size(), nodes);
        for (size_t p = 0; p < cluster.steps.size(); ++p) {
            for (int k = 0; k < nodes; ++k) {
                const Sample turn(phasor(phase_at(cluster.steps[p], d_nodes.place(k))));
                cluster.turns[p].re[k] = turn.real(), cluster.turns[p].im[k] = turn.imag();
            }
        }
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
    const int rows = d_pairs * static_cast<int>(d_delays.size());
    d_by_tap.reset(rows, nodes);
    d_by_node.reset(nodes, rows);
    d_result.reset(1, rows);
}

void BasisExpansion::load(uint64_t elapsed)
{
    const int length = d_sums.length();
    d_by_tap.clear();
    for (const Cluster& cluster : d_clusters) {
        const int paths = static_cast<int>(cluster.steps.size());
        d_starts.resize(paths), d_terms.resize(paths);
        for (int p = 0; p < paths; ++p)
            d_starts[p] = Sample(phasor(cluster.steps[p] * elapsed));
        for (int pair = 0; pair < d_pairs; ++pair) {
            for (int p = 0; p < paths; ++p)
                d_terms[p] = { d_starts[p] * cluster.gains[p * d_pairs + pair], cluster.turns[p] };
            d_sums.clear();
            simd::add_all_scaled(d_sums[0], d_terms.data(), paths, length);
            size_t row = pair * d_delays.size() + cluster.first_tap;
            for (const float weight : cluster.weights)
                simd::add_scaled(d_by_tap[row++], weight, d_sums[0], length);
        }
    }
    for (int k = 0; k < d_nodes.count(); ++k) {
        const simd::Parts to = d_by_node[k];
        for (int row = 0; row < d_by_tap.rows(); ++row)
            to.re[row] = d_by_tap[row].re[k], to.im[row] = d_by_tap[row].im[k];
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
