#pragma once

#include "../path.h"
#include "phase.h"

namespace gr::mpdd::dsp {

/// Chebyshev's nodes over a window of samples, for polynomials that stand in for slow tones.
class ChebyshevNodes
{
public:
    static constexpr int most = 32;
    /// How many nodes hold tones of up to `radians` a sample to `tolerance`; over `most` if none
    /// do.
    static int needed(double radians, int window, double tolerance);

    ChebyshevNodes(int count, int window);

    int count() const { return static_cast<int>(d_places.size()); }
    /// In samples from the window's start.
    double place(int node) const { return d_places[node]; }
    /// Barycentric interpolation: what each node's value counts for at `place`.
    void weights_at(double place, float* weights) const;
    /// Those weights at every sample, a row of the window for each node.
    std::vector<float> basis() const;

private:
    int d_window;
    std::vector<double> d_places, d_barycentric;
};

/// Polynomial basis expansion model (BEM): many paths as the gains of whole-delay taps, at the
/// nodes of a window. Where paths share their delays, as in a fading profile, that costs far less
/// than following each of them.
class BasisExpansion
{
public:
    /// The largest Doppler, in radians a sample.
    static double fastest(const std::vector<Path>& paths, double sample_rate_hz);

    BasisExpansion(const std::vector<Path>& paths,
                   double sample_rate_hz,
                   const ChebyshevNodes& nodes);

    const ChebyshevNodes& nodes() const { return d_nodes; }
    const std::vector<int>& delays() const { return d_delays; }

    /// Takes the window that starts so long after the gains' reference.
    void load(uint64_t elapsed);
    /// One for each node. `pair` is rx index x tx + tx index.
    const Sample* gains(int pair, int tap) const
    {
        return &d_gains[(pair * d_delays.size() + tap) * d_nodes.count()];
    }

private:
    /// The paths of one delay.
    struct Cluster
    {
        std::vector<Phase> steps;
        std::vector<Sample> gains; ///< for each path and pair
        std::vector<Sample> turns; ///< for each path and node, from the window's start
        int first_tap;
        std::vector<float> weights;
    };

    ChebyshevNodes d_nodes;
    int d_pairs;
    std::vector<Cluster> d_clusters;
    std::vector<int> d_delays;
    std::vector<Sample> d_gains, d_sums;
};

} // namespace gr::mpdd::dsp
