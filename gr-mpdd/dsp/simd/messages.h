#pragma once

#include "../core/types.h"
#include "planes.h"
#include <vector>

/// GaBP's message passing along whole diagonals, so that a vector holds neighbouring edges and
/// nothing is gathered. Every array below is a set of planes, one float to a grid cell.
namespace gr::mpdd::dsp::simd {

/// One cyclic diagonal of an antenna pair's effective channel, whose edges carry messages.
struct Diagonal
{
    int rx, tx;
    int row_shift, column_shift;
};

/// The floats of one edge. They are interleaved by whole vectors, so that a pass reads one stream.
enum EdgeField
{
    gain_re,
    gain_im,
    mean_re,
    mean_im,
    variance,
    says_re,
    says_im,
    says_precision,
    edge_fields
};

/// Planes for each sent stream.
enum SymbolField
{
    evidence_re, ///< sum of conj(h) y / variance over the symbol's edges
    evidence_im,
    precision,   ///< sum of |h|^2 / variance
    estimate_re, ///< the damped posterior mean
    estimate_im,
    posterior_variance, ///< the posterior variance
    symbol_fields
};

/// Planes for each received stream. Their rows are stored twice over, so that a shift never wraps.
enum RowField
{
    target_re, ///< the observation, less whatever the dropped edges explain
    target_im,
    explained_re, ///< sum of h x over the row's edges
    explained_im,
    interference, ///< sum of |h|^2 times variance
    residual_re,
    residual_im,
    spread,   ///< the residual's variance
    score_re, ///< residual / spread
    score_im,
    row_fields
};

/// The factor graph between sent symbols and received ones, with its messages.
struct FactorGraph
{
    int rx, tx;
    int rows, columns;
    int stride; ///< `columns`, padded to whole vectors; padding has gain 0
    std::vector<Diagonal> diagonals;
    std::vector<float> noise; ///< for each received stream, the variance that no edge explains
    Aligned<float> edges, symbols, observations;

    /// Whether the caller accounts for dropped edges through the whole matrix. If so, the sums
    /// leave out what that product counts too: h times `estimate`, and conj(h) times `score`.
    bool refined;
    float damping;
    int axes;
    std::vector<float> levels;
    /// With priors, each sent stream has a row of cells for each level: see `LevelWeights`.
    bool has_priors = false;
    Planes level_weights;

    int cells() const { return rows * stride; }
    int row_stride() const { return 2 * stride; }
    float* edge(size_t diagonal) { return &edges[diagonal * edge_fields * cells()]; }
    float* symbol(int stream, int field)
    {
        return &symbols[(stream * symbol_fields + field) * symbol_plane()];
    }
    LevelWeights weights(int stream) const
    {
        const size_t first = stream * levels.size();
        return { level_weights[first], level_weights[first + 1].re - level_weights[first].re };
    }
    float* observation(int stream, int field)
    {
        return &observations[(stream * row_fields + field) * row_plane()];
    }
    // An odd number of cache lines apart, planes do not compete for the same cache sets.
    int symbol_plane() const { return (cells() + 31) / 32 * 32 + 16; }
    int row_plane() const { return 2 * symbol_plane() + 16; }
};

/// Sets a diagonal's gains from N entries, and its messages to mean 0 and variance 1. With priors,
/// they start from each symbol's `estimate` and `posterior_variance`.
void start_diagonal(FactorGraph& graph, size_t diagonal, const Sample* entries);
/// Turns the rows' sums into residuals, and clears them.
void close_rows(FactorGraph& graph);
/// Soft cancellation: each edge says what its row tells of its symbol, and symbols sum that.
void send_to_symbols(FactorGraph& graph);
/// Each symbol denoises all that it heard, into its `estimate` and `posterior_variance`.
void estimate_symbols(FactorGraph& graph);
/// The mean of a plane's cells, or of their inverses, where its rows are `stride` apart.
float cell_mean(const FactorGraph& graph, const float* plane, int stride, bool inverse);
/// Each edge denoises what the other rows said, damps it, and adds it to its row's sums.
void send_to_rows(FactorGraph& graph);

} // namespace gr::mpdd::dsp::simd
