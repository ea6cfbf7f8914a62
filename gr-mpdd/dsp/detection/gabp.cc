#include "gabp.h"

#include "../simd/simd.h"
#include "../core/size_limits.h"
#include <algorithm>
#include <numeric>

namespace gr::mpdd::dsp {
namespace {

/// The least energy of a diagonal that carries messages: a quarter of the noise, but within fixed
/// shares of the energy of its row or column. The upper share keeps each dropped edge small enough
/// for first order; the lower one bounds the work at high SNR.
float least_strong(float noise, float energy)
{
    return std::clamp(0.25f * noise, 5e-5f * energy, 1e-2f * energy);
}

/// Dropped energy below this share of the noise is left as noise: it costs under 0.01 dB.
constexpr float negligible_share = 0.002f;

/// An iteration that moves the mean posterior variance by less than this share has reached a fixed
/// point.
constexpr float gabp_stall_share = 1e-3f;

/// Calls `visit(index, cell)` for each place of a frame, in a plane whose rows are `stride` apart.
template <class Visit>
void for_each_cell(const simd::FactorGraph& graph, int stride, Visit visit)
{
    const int rows = graph.rows, columns = graph.columns;
    for (int r = 0; r < rows; ++r)
        for (int c = 0; c < columns; ++c)
            visit(r * columns + c, r * stride + c);
}

} // namespace

GabpDetector::GabpDetector(const BandedChannel& band, int tx, int rx)
    : d_size(band.frame().symbols()),
      d_effective(band.frame()),
      d_spectral(band.frame(), tx, rx, 1),
      d_response(tx, rx, false),
      d_dropped(rx * tx),
      d_energy(rx + tx),
      d_dropped_noise(rx),
      d_posterior_variance(tx),
      d_received(rx * d_size),
      d_sent(tx * d_size),
      d_scores(rx * d_size),
      d_rows(rx * d_size),
      d_reaction(rx * d_size),
      d_sent_samples(band.signal(tx)),
      d_row_samples(band.signal(rx))
{
    simd::FactorGraph& graph = d_graph;
    graph.rx = rx;
    graph.tx = tx;
    graph.rows = d_effective.rows();
    graph.columns = d_effective.columns();
    graph.stride = (graph.columns + simd::lanes() - 1) / simd::lanes() * simd::lanes();
    graph.noise.resize(rx);
    graph.symbols.resize(tx * simd::symbol_fields * graph.symbol_plane());
    graph.observations.resize(rx * simd::row_fields * graph.row_plane());
    graph.axes = band.frame().constellation().axes();
    graph.levels = band.frame().constellation().levels();
}

void GabpDetector::detect(BandedChannel& band,
                          const Planes& received,
                          float noise,
                          const Schedule& schedule,
                          const Priors* priors,
                          Sample* evidence,
                          float* precision)
{
    simd::FactorGraph& graph = d_graph;
    graph.damping = schedule.damping;
    std::fill(graph.symbols.begin(), graph.symbols.end(), 0.0f);
    std::fill(graph.observations.begin(), graph.observations.end(), 0.0f);
    std::fill(d_reaction.begin(), d_reaction.end(), 0);
    graph.has_priors = priors != nullptr;
    if (priors)
        take_priors(*priors);
    d_effective.load(band);
    choose_diagonals(noise);
    d_is_spectral = graph.refined && d_spectral.load(band, noise, d_response);
    band.despread(received, d_received.data());
    if (priors && graph.refined) {
        // No edge has spoken yet, so there is no reaction, and nothing to damp.
        std::fill(d_scores.begin(), d_scores.end(), 0);
        mean_posterior_variance();
        cancel_dropped_edges(band, noise, 1);
    } else {
        set_targets(d_received.data());
    }

    float mean_variance = unknown_variance;
    for (int iteration = 0; iteration < schedule.iterations; ++iteration) {
        if (iteration > 0) {
            simd::estimate_symbols(graph);
            const float before = std::exchange(mean_variance, mean_posterior_variance());
            if (schedule.early_stop &&
                (is_settled(band.frame().constellation(), mean_variance) ||
                 std::fabs(mean_variance - before) < gabp_stall_share * mean_variance))
                break;
            simd::send_to_rows(graph);
            if (graph.refined)
                cancel_dropped_edges(band, noise, graph.damping);
        }
        simd::close_rows(graph);
        simd::send_to_symbols(graph);
        if (graph.refined)
            hear_dropped_edges(band);
    }

    for (int t = 0; t < graph.tx; ++t, evidence += d_size, precision += d_size) {
        const float* re = graph.symbol(t, simd::evidence_re);
        const float* im = graph.symbol(t, simd::evidence_im);
        const float* precisions = graph.symbol(t, simd::precision);
        for_each_cell(graph, graph.stride, [=](int m, int cell) {
            evidence[m] = { re[cell], im[cell] };
            precision[m] = precisions[cell];
        });
    }
}

/// Lays the priors out on the graph's padded grid, where they stand as the first posteriors.
void GabpDetector::take_priors(const Priors& priors)
{
    simd::FactorGraph& graph = d_graph;
    const auto lay_out = [&](const float* values, float* plane) {
        for (int r = 0; r < graph.rows; ++r)
            std::copy_n(values + r * graph.columns, graph.columns, plane + r * graph.stride);
    };
    const size_t levels = graph.levels.size();
    graph.level_weights.reset(graph.tx * levels, graph.cells());
    for (int t = 0; t < graph.tx; ++t) {
        lay_out(priors.means()[t].re, graph.symbol(t, simd::estimate_re));
        lay_out(priors.means()[t].im, graph.symbol(t, simd::estimate_im));
        lay_out(priors.variances()[t].re, graph.symbol(t, simd::posterior_variance));
        const simd::LevelWeights weights = priors.weights(t);
        for (size_t level = 0; level < levels; ++level) {
            const simd::Parts from = weights.first + level * weights.pitch;
            lay_out(from.re, graph.level_weights[t * levels + level].re);
            lay_out(from.im, graph.level_weights[t * levels + level].im);
        }
    }
}

void GabpDetector::choose_diagonals(float noise)
{
    simd::FactorGraph& graph = d_graph;
    const std::vector<float>& energies = d_effective.energies();
    const int tx = graph.tx, pairs = graph.rx * tx;
    float* const row_energy = d_energy.data();
    float* const column_energy = row_energy + graph.rx;
    std::fill(d_energy.begin(), d_energy.end(), 0.0f);
    for (int pair = 0; pair < pairs; ++pair) {
        const float* first = &energies[pair * d_size];
        const float sum = std::accumulate(first, first + d_size, 0.0f);
        row_energy[pair / tx] += sum;
        column_energy[pair % tx] += sum;
    }

    d_strong.clear();
    for (int pair = 0; pair < pairs; ++pair) {
        const float least =
            least_strong(noise, std::min(row_energy[pair / tx], column_energy[pair % tx]));
        float dropped = 0;
        for (int index = pair * d_size; index < (pair + 1) * d_size; ++index) {
            if (energies[index] > least)
                d_strong.push_back(index);
            else
                dropped += energies[index];
        }
        d_dropped[pair] = dropped;
    }
    const size_t most = limits::max_edges / graph.cells();
    if (d_strong.size() > most) {
        std::sort(d_strong.begin(), d_strong.end(),
                  [&](int a, int b) { return energies[a] > energies[b]; });
        for (; d_strong.size() > most; d_strong.pop_back())
            d_dropped[d_strong.back() / d_size] += energies[d_strong.back()];
    }

    graph.refined = false;
    for (int r = 0; r < graph.rx; ++r) {
        d_dropped_noise[r] = std::accumulate(&d_dropped[r * tx], &d_dropped[r * tx] + tx, 0.0f);
        graph.noise[r] = noise + d_dropped_noise[r];
        graph.refined |= d_dropped_noise[r] > negligible_share * noise;
    }

    graph.diagonals.clear();
    graph.edges.resize(
        std::max(graph.edges.size(), d_strong.size() * simd::edge_fields * graph.cells()));
    for (const int index : d_strong) {
        const int pair = index / d_size, shift = index % d_size;
        graph.diagonals.push_back(
            { pair / tx, pair % tx, shift / graph.columns, shift % graph.columns });
        simd::start_diagonal(graph, graph.diagonals.size() - 1, d_effective.entries(pair, shift));
    }
}

float GabpDetector::mean_posterior_variance()
{
    for (int t = 0; t < d_graph.tx; ++t)
        d_posterior_variance[t] = simd::cell_mean(
            d_graph, d_graph.symbol(t, simd::posterior_variance), d_graph.stride, false);
    return std::accumulate(d_posterior_variance.begin(), d_posterior_variance.end(), 0.0f) /
           d_graph.tx;
}

void GabpDetector::set_targets(const Sample* values)
{
    for (int r = 0; r < d_graph.rx; ++r, values += d_size) {
        float* re = d_graph.observation(r, simd::target_re);
        float* im = d_graph.observation(r, simd::target_im);
        for_each_cell(d_graph, d_graph.row_stride(), [=](int n, int cell) {
            re[cell] = values[n].real();
            im[cell] = values[n].imag();
        });
    }
}

/// The whole effective channel, or its conjugate transpose, times stacked symbols.
void GabpDetector::multiply(BandedChannel& band, bool adjoint, const Sample* in, Sample* out)
{
    Planes& from = adjoint ? d_row_samples : d_sent_samples;
    Planes& to = adjoint ? d_sent_samples : d_row_samples;
    if (d_is_spectral) {
        from.split_from(in);
        d_spectral.multiply(band, adjoint, from, to);
        to.join_into(out);
    } else {
        band.spread(in, from);
        band.multiply(adjoint, from, to);
        band.despread(to, out);
    }
}

/// A weak edge tells its symbol conj(h) (residual + h estimate) / spread. The first term sums to
/// H^H score. For the second, the dropped energy is taken as even over the rows.
void GabpDetector::hear_dropped_edges(BandedChannel& band)
{
    simd::FactorGraph& graph = d_graph;
    float weight[limits::max_streams];
    for (int r = 0; r < graph.rx; ++r) {
        const float* re = graph.observation(r, simd::score_re);
        const float* im = graph.observation(r, simd::score_im);
        const float* spread = graph.observation(r, simd::spread);
        Sample* scores = &d_scores[r * d_size];
        for_each_cell(graph, graph.row_stride(),
                      [=](int n, int cell) { scores[n] = { re[cell], im[cell] }; });
        weight[r] = simd::cell_mean(graph, spread, graph.row_stride(), true);
    }
    multiply(band, true, d_scores.data(), d_sent.data());

    for (int t = 0; t < graph.tx; ++t) {
        float added = 0;
        for (int r = 0; r < graph.rx; ++r)
            added += d_dropped[r * graph.tx + t] * weight[r];
        float* re = graph.symbol(t, simd::evidence_re);
        float* im = graph.symbol(t, simd::evidence_im);
        float* precision = graph.symbol(t, simd::precision);
        const float* x_re = graph.symbol(t, simd::estimate_re);
        const float* x_im = graph.symbol(t, simd::estimate_im);
        const Sample* heard = &d_sent[t * d_size];
        for_each_cell(graph, graph.stride, [=](int m, int cell) {
            re[cell] += heard[m].real() + added * x_re[cell];
            im[cell] += heard[m].imag() + added * x_im[cell];
            precision[cell] += added;
        });
    }
}

/// A weak edge's mean is its symbol's estimate, less what the edge itself told the symbol:
/// variance conj(h) score. The first sums to H estimate, the second to Onsager's reaction term.
void GabpDetector::cancel_dropped_edges(BandedChannel& band, float noise, float damping)
{
    simd::FactorGraph& graph = d_graph;
    for (int t = 0; t < graph.tx; ++t) {
        const float* re = graph.symbol(t, simd::estimate_re);
        const float* im = graph.symbol(t, simd::estimate_im);
        Sample* sent = &d_sent[t * d_size];
        for_each_cell(graph, graph.stride,
                      [=](int m, int cell) { sent[m] = { re[cell], im[cell] }; });
    }
    multiply(band, false, d_sent.data(), d_rows.data());

    for (int r = 0; r < graph.rx; ++r) {
        const float left =
            std::inner_product(d_posterior_variance.begin(), d_posterior_variance.end(),
                               &d_dropped[r * graph.tx], 0.0f);
        d_dropped_noise[r] += damping * (left - d_dropped_noise[r]);
        graph.noise[r] = noise + d_dropped_noise[r];
        for (int n = r * d_size; n < (r + 1) * d_size; ++n) {
            d_reaction[n] += damping * (left * d_scores[n] - d_reaction[n]);
            d_rows[n] = d_received[n] - d_rows[n] + d_reaction[n];
        }
    }
    set_targets(d_rows.data());
}

} // namespace gr::mpdd::dsp
