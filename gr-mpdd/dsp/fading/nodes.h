#pragma once

#include <vector>

namespace gr::mpdd::dsp {

/// Lagrange interpolation over a window of samples, for polynomials that stand in for slow tones.
class Nodes
{
public:
    static constexpr int most = 32;
    /// How many Chebyshev nodes hold tones of up to `radians` a sample to `tolerance`; over `most`
    /// if none do.
    static int needed(double radians, int window, double tolerance);

    /// These keep the worst error least.
    static Nodes chebyshev(int count, int window);
    /// Gauss and Legendre's keep the mean squared error least, and have orthogonal basis functions.
    static Nodes gauss(int count, int window);

    int count() const { return static_cast<int>(d_roots.size()); }
    int window() const { return d_window; }
    /// In samples from the window's start.
    double place(int node) const { return (d_window - 1 + d_window * d_roots[node]) / 2; }
    /// What each node's value counts for at `place`.
    void weights_at(double place, float* weights) const;
    /// What one node's value counts for at each sample of the window.
    void basis(int node, float* weights) const;

private:
    Nodes(std::vector<double> roots, int window);

    int d_window;
    std::vector<double> d_roots; ///< from -1 to 1
    std::vector<double> d_barycentric;
};

} // namespace gr::mpdd::dsp
