#include "nodes.h"

#include "../core/types.h"
#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

namespace gr::mpdd::dsp {

int Nodes::needed(double radians, int window, double tolerance)
{
    // With K nodes, exp(j x u) on [-1, 1] is missed by at most 2 (x / 2)^K / K!.
    const double half = radians * window / 4;
    int count = 1;
    for (double error = 2 * half; error > tolerance && count <= most;)
        error *= half / ++count;
    return count;
}

Nodes Nodes::chebyshev(int count, int window)
{
    std::vector<double> roots;
    for (int k = 0; k < count; ++k)
        roots.push_back(-std::cos(pi * (k + 0.5) / count));
    return { std::move(roots), window };
}

Nodes Nodes::gauss(int count, int window)
{
    // Newton's method takes Chebyshev's roots to those of Legendre's polynomial.
    std::vector<double> roots = chebyshev(count, window).d_roots;
    for (double& x : roots) {
        for (int step = 0; step < 8; ++step) {
            double value = x, lower = 1;
            for (int n = 2; n <= count; ++n)
                lower = std::exchange(value, ((2 * n - 1) * x * value - (n - 1) * lower) / n);
            x -= value * (x * x - 1) / (count * (x * value - lower));
        }
    }
    return { std::move(roots), window };
}

Nodes::Nodes(std::vector<double> roots, int window) : d_window(window), d_roots(std::move(roots))
{
    for (const double own : d_roots) {
        double product = 1;
        for (const double other : d_roots)
            product *= other == own ? 1 : own - other;
        d_barycentric.push_back(1 / product);
    }
}

void Nodes::weights_at(double at, float* weights) const
{
    const double x = (2 * at + 1 - d_window) / d_window;
    const int nodes = count();
    std::array<double, most> terms;
    // The tiny offset counts only on a node itself, which then takes all the weight.
    for (int k = 0; k < nodes; ++k)
        terms[k] = d_barycentric[k] / (x - d_roots[k] + 1e-100);
    const double scale = 1 / std::reduce(terms.begin(), terms.begin() + nodes);
    for (int k = 0; k < nodes; ++k)
        weights[k] = static_cast<float>(terms[k] * scale);
}

void Nodes::basis(int node, float* weights) const
{
    const int window = d_window;
    std::fill_n(weights, window, 1.0f);
    for (int other = 0; other < count(); ++other) {
        if (other == node)
            continue;
        const double zero = place(other), slope = 1 / (place(node) - zero);
        for (int n = 0; n < window; ++n)
            weights[n] *= static_cast<float>((n - zero) * slope);
    }
}

} // namespace gr::mpdd::dsp
