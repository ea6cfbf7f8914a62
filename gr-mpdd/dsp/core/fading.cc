#include "fading.h"

#include "taps.h"
#include <algorithm>
#include <cmath>
#include <map>
#include <set>

namespace gr::mpdd::dsp {

int ChebyshevNodes::needed(double radians, int window, double tolerance)
{
    // With K nodes, exp(j x u) on [-1, 1] is missed by at most 2 (x / 2)^K / K!.
    const double half = radians * window / 4;
    int count = 1;
    for (double error = 2 * half; error > tolerance && count <= most;)
        error *= half / ++count;
    return count;
}

ChebyshevNodes::ChebyshevNodes(int count, int window) : d_window(window)
{
    for (int k = 0; k < count; ++k) {
        const double angle = pi * (k + 0.5) / count;
        d_places.push_back((window - 1 - window * std::cos(angle)) / 2);
        d_barycentric.push_back((k % 2 ? -1 : 1) * std::sin(angle));
    }
}

void ChebyshevNodes::weights_at(double place, float* weights) const
{
    std::array<double, most> terms;
    double sum = 0;
    for (int k = 0; k < count(); ++k) {
        const double distance = place - d_places[k];
        sum += terms[k] = d_barycentric[k] / (distance == 0 ? 1e-100 : distance);
    }
    for (int k = 0; k < count(); ++k)
        weights[k] = static_cast<float>(terms[k] / sum);
}

std::vector<float> ChebyshevNodes::basis() const
{
    std::vector<float> rows(count() * d_window);
    std::array<float, most> weights;
    for (int n = 0; n < d_window; ++n) {
        weights_at(n, weights.data());
        for (int k = 0; k < count(); ++k)
            rows[k * d_window + n] = weights[k];
    }
    return rows;
}

double BasisExpansion::fastest(const std::vector<Path>& paths, double sample_rate_hz)
{
    double hertz = 0;
    for (const Path& path : paths)
        hertz = std::max(hertz, std::fabs(path.doppler_hz));
    return 2 * pi * hertz / sample_rate_hz;
}

BasisExpansion::BasisExpansion(const std::vector<Path>& paths,
                               double sample_rate_hz,
                               const ChebyshevNodes& nodes)
    : d_nodes(nodes), d_pairs(paths[0].rx * paths[0].tx), d_sums(d_pairs * nodes.count())
{
    std::map<double, Cluster> by_delay;
    for (const Path& path : paths) {
        Cluster& cluster = by_delay[path.delay_samples];
        cluster.steps.push_back(phase_step(path.doppler_hz, sample_rate_hz));
        for (const Complex gain : path.gain)
            cluster.gains.emplace_back(gain);
        for (int k = 0; k < nodes.count(); ++k)
            cluster.turns.emplace_back(
                std::polar(1.0, 2 * pi * path.doppler_hz / sample_rate_hz * nodes.place(k)));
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
    d_gains.resize(d_delays.size() * d_sums.size());
}

void BasisExpansion::load(uint64_t elapsed)
{
    const int nodes = d_nodes.count();
    std::fill(d_gains.begin(), d_gains.end(), 0);
    for (const Cluster& cluster : d_clusters) {
        std::fill(d_sums.begin(), d_sums.end(), 0);
        for (size_t p = 0; p < cluster.steps.size(); ++p) {
            const Sample start(phasor(cluster.steps[p] * elapsed));
            const Sample* turns = &cluster.turns[p * nodes];
            for (int pair = 0; pair < d_pairs; ++pair) {
                const Sample gain = start * cluster.gains[p * d_pairs + pair];
                for (int k = 0; k < nodes; ++k)
                    d_sums[pair * nodes + k] += gain * turns[k];
            }
        }
        for (int pair = 0; pair < d_pairs; ++pair) {
            Sample* out = &d_gains[(pair * d_delays.size() + cluster.first_tap) * nodes];
            for (const float weight : cluster.weights)
                for (int k = 0; k < nodes; ++k)
                    *out++ += weight * d_sums[pair * nodes + k];
        }
    }
}

} // namespace gr::mpdd::dsp
