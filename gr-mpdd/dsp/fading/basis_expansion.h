#pragma once

#include "../core/phase.h"
#include "../simd/planes.h"
#include "nodes.h"
#include <optional>

namespace gr::mpdd::dsp {

/// Polynomial basis expansion model (BEM): many paths as the gains of whole-delay taps, at any
/// time. The paths are summed only at the nodes of a long window, so their number hardly counts.
/// Windows lie on a fixed grid, so the gains do not depend on what was asked for before.
class BasisExpansion
{
public:
    /// The largest Doppler, in radians a sample.
    static double fastest(const std::vector<Path>& paths, double sample_rate_hz);
    /// Whether tones that fast can be followed over `span` samples.
    static bool can_follow(double radians, int span);

    BasisExpansion(const std::vector<Path>& paths, double sample_rate_hz, int span);

    const std::vector<int>& delays() const { return d_delays; }

    /// The gains at `place` in the span that starts `elapsed` samples after their reference: for
    /// each antenna pair (rx index x tx + tx index), one for each delay.
    void gains_at(uint64_t elapsed, double place, Sample* gains);

private:
    /// The paths of one delay.
    struct Cluster
    {
        std::vector<Phase> steps;
        std::vector<Sample> gains; ///< for each path and pair
        simd::Planes turns;        ///< a row for each path: at each node, from the window's start
    };

    void load(uint64_t elapsed);

    int d_pairs;
    int d_hop; ///< from one window to the next, which overlap by a span
    Nodes d_nodes;
    std::vector<Cluster> d_clusters;
    std::vector<int> d_delays;
    std::optional<uint64_t> d_loaded;
    simd::Planes d_sums; ///< for each pair and cluster, its gain at each node
    /// For each delay: the clusters that reach it, with their interpolators' weights.
    std::vector<std::vector<std::pair<int, float>>> d_sources;
    simd::Planes d_tap;     ///< one tap's gain at each node
    simd::Planes d_by_node; ///< a row of the pairs' and delays' gains for each node
    simd::Planes d_result;
    std::vector<simd::Scaled> d_terms;
    std::vector<Sample> d_starts;
};

} // namespace gr::mpdd::dsp
