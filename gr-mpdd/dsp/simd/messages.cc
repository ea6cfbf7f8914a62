#include "messages.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/messages.cc"
#include "targets-inl.h"
#include "denoise-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mpdd::dsp::simd::HWY_NAMESPACE {

/// The fields of one vector of cells.
struct Cells
{
    float* first;
    ptrdiff_t pitch;

    HWY_INLINE Vec operator[](int field) const { return Get(first + field * pitch); }
    HWY_INLINE void set(int field, Vec value) const { Put(first + field * pitch, value); }
    HWY_INLINE void add(int field, Vec value) const { set(field, hn::Add((*this)[field], value)); }
};

/// Calls `visit(edge, symbol, row)` for each vector of a diagonal's edges.
template <class Visit>
HWY_INLINE void Walk(FactorGraph& graph, size_t index, const Visit visit)
{
    const Diagonal diagonal = graph.diagonals[index];
    const int rows = graph.rows, stride = graph.stride, row_stride = graph.row_stride();
    Cells edge{ graph.edge(index), Width() };
    Cells symbol{ graph.symbol(diagonal.tx, 0), graph.symbol_plane() };
    Cells row{ nullptr, graph.row_plane() };
    float* const observed = graph.observation(diagonal.rx, 0) + diagonal.column_shift;
    for (int r = diagonal.row_shift; r < diagonal.row_shift + rows; ++r) {
        row.first = observed + (r < rows ? r : r - rows) * row_stride;
        for (int c = 0; c < stride; c += Width()) {
            visit(edge, symbol, row);
            edge.first += edge_fields * Width();
            symbol.first += Width();
            row.first += Width();
        }
    }
}

HWY_INLINE Vec Norm(Vec re, Vec im) { return hn::MulAdd(re, re, hn::Mul(im, im)); }

struct Start
{
    HWY_INLINE void operator()(Cells edge, Cells symbol, Cells row) const
    {
        const Vec re = symbol[evidence_re], im = symbol[evidence_im];
        edge.set(gain_re, re);
        edge.set(gain_im, im);
        edge.set(mean_re, All(0));
        edge.set(mean_im, All(0));
        edge.set(variance, All(1));
        row.add(interference, Norm(re, im));
    }
};

struct StartFromPriors
{
    bool refined;

    HWY_INLINE void operator()(Cells edge, Cells symbol, Cells row) const
    {
        const Vec h_re = symbol[evidence_re], h_im = symbol[evidence_im];
        const Vec re = symbol[estimate_re], im = symbol[estimate_im];
        const Vec left = symbol[posterior_variance];
        edge.set(gain_re, h_re);
        edge.set(gain_im, h_im);
        edge.set(mean_re, re);
        edge.set(mean_im, im);
        edge.set(variance, left);
        row.set(interference, hn::MulAdd(Norm(h_re, h_im), left, row[interference]));
        if (!refined) {
            row.set(explained_re, AddProductRe(h_re, h_im, re, im, row[explained_re]));
            row.set(explained_im, AddProductIm(h_re, h_im, re, im, row[explained_im]));
        }
    }
};

void StartDiagonal(FactorGraph& graph, size_t diagonal, const Sample* entries)
{
    // The evidence planes are free until the first pass, and have the padded layout.
    float* re = graph.symbol(graph.diagonals[diagonal].tx, evidence_re);
    float* im = graph.symbol(graph.diagonals[diagonal].tx, evidence_im);
    const int columns = graph.columns, stride = graph.stride;
    for (int r = 0; r < graph.rows; ++r, re += stride, im += stride, entries += columns) {
        for (int c = 0; c < columns; ++c) {
            re[c] = entries[c].real();
            im[c] = entries[c].imag();
        }
        for (int c = columns; c < stride; ++c)
            re[c] = im[c] = 0;
    }
    if (graph.has_priors)
        Walk(graph, diagonal, StartFromPriors{ graph.refined });
    else
        Walk(graph, diagonal, Start());
}

void CloseRows(FactorGraph& graph)
{
    const ptrdiff_t pitch = graph.row_plane();
    const int columns = graph.columns, stride = graph.stride;
    for (int stream = 0; stream < graph.rx; ++stream) {
        const Vec noise = All(graph.noise[stream]);
        for (int r = 0; r < graph.rows; ++r) {
            float* const first = graph.observation(stream, 0) + r * graph.row_stride();
            // Backwards, so that a last, padded vector does not overwrite the second copy's start.
            for (int c = stride - Width(); c >= 0; c -= Width()) {
                const Cells row{ first + c, pitch }, again{ first + c + columns, pitch };
                const Vec re =
                    hn::Sub(row[target_re], hn::Add(row[explained_re], again[explained_re]));
                const Vec im =
                    hn::Sub(row[target_im], hn::Add(row[explained_im], again[explained_im]));
                const Vec total = hn::Add(noise, hn::Add(row[interference], again[interference]));
                const Vec weight = hn::Div(All(1), total);
                for (const Cells& copy : { row, again }) {
                    copy.set(residual_re, re);
                    copy.set(residual_im, im);
                    copy.set(spread, total);
                    copy.set(score_re, hn::Mul(re, weight));
                    copy.set(score_im, hn::Mul(im, weight));
                }
            }
        }
        std::fill(graph.observation(stream, explained_re), graph.observation(stream, residual_re),
                  0.0f);
    }
}

template <bool Refined>
struct ToSymbol
{
    float noise;

    HWY_INLINE void operator()(Cells edge, Cells symbol, Cells row) const
    {
        const Vec h_re = edge[gain_re], h_im = edge[gain_im], power = Norm(h_re, h_im);
        const Vec x_re = edge[mean_re], x_im = edge[mean_im];
        // Rounding could take the difference below the noise, which it holds in full.
        const Vec others = hn::Max(hn::NegMulAdd(power, edge[variance], row[spread]), All(noise));
        const Vec weight = hn::Div(All(1), others);
        const Vec y_re = hn::Mul(AddProductRe(h_re, h_im, x_re, x_im, row[residual_re]), weight);
        const Vec y_im = hn::Mul(AddProductIm(h_re, h_im, x_re, x_im, row[residual_im]), weight);
        Vec re = hn::MulAdd(h_re, y_re, hn::Mul(h_im, y_im));
        Vec im = hn::NegMulAdd(h_im, y_re, hn::Mul(h_re, y_im));
        const Vec sureness = hn::Mul(power, weight);
        edge.set(says_re, re);
        edge.set(says_im, im);
        edge.set(says_precision, sureness);
        if (Refined) {
            const Vec s_re = row[score_re], s_im = row[score_im];
            re = hn::NegMulAdd(h_re, s_re, hn::NegMulAdd(h_im, s_im, re));
            im = hn::NegMulAdd(h_re, s_im, hn::MulAdd(h_im, s_re, im));
        }
        symbol.add(evidence_re, re);
        symbol.add(evidence_im, im);
        symbol.add(precision, sureness);
    }
};

void SendToSymbols(FactorGraph& graph)
{
    for (int stream = 0; stream < graph.tx; ++stream)
        std::fill(graph.symbol(stream, evidence_re), graph.symbol(stream, estimate_re), 0.0f);
    for (size_t diagonal = 0; diagonal < graph.diagonals.size(); ++diagonal) {
        const float noise = graph.noise[graph.diagonals[diagonal].rx];
        if (graph.refined)
            Walk(graph, diagonal, ToSymbol<true>{ noise });
        else
            Walk(graph, diagonal, ToSymbol<false>{ noise });
    }
}

HWY_INLINE Vec Damp(Vec old, Vec fresh, float damping)
{
    return hn::MulAdd(All(damping), hn::Sub(fresh, old), old);
}

/// Finds the level weights of one stream's symbols. Without priors it compiles to nothing.
template <bool HasPriors>
struct WeightFinder
{
    const float* first_symbol;
    LevelWeights weights;

    WeightFinder(FactorGraph& graph, int stream)
        : first_symbol(graph.symbol(stream, 0)),
          weights(HasPriors ? graph.weights(stream) : LevelWeights())
    {
    }
    HWY_INLINE LevelWeights operator()(Cells symbol) const
    {
        return HasPriors ? weights + (symbol.first - first_symbol) : LevelWeights();
    }
};

template <class Denoise, class Weights, bool Refined>
struct ToRow
{
    Denoise denoise;
    Weights weights_of;
    float damping;

    HWY_INLINE void operator()(Cells edge, Cells symbol, Cells row) const
    {
        Vec re, im, left;
        denoise(hn::Sub(symbol[evidence_re], edge[says_re]),
                hn::Sub(symbol[evidence_im], edge[says_im]),
                hn::Sub(symbol[precision], edge[says_precision]), re, im, left, weights_of(symbol));
        re = Damp(edge[mean_re], re, damping);
        im = Damp(edge[mean_im], im, damping);
        left = Damp(edge[variance], left, damping);
        edge.set(mean_re, re);
        edge.set(mean_im, im);
        edge.set(variance, left);
        if (Refined) {
            re = hn::Sub(re, symbol[estimate_re]);
            im = hn::Sub(im, symbol[estimate_im]);
        }
        const Vec h_re = edge[gain_re], h_im = edge[gain_im];
        row.set(explained_re, AddProductRe(h_re, h_im, re, im, row[explained_re]));
        row.set(explained_im, AddProductIm(h_re, h_im, re, im, row[explained_im]));
        row.set(interference, hn::MulAdd(Norm(h_re, h_im), left, row[interference]));
    }
};

template <int Axes, int Levels, bool HasPriors>
HWY_NOINLINE void DenoiseAs(FactorGraph& graph, bool edges)
{
    using Weights = WeightFinder<HasPriors>;
    using Denoise = Denoiser<Axes, Levels>;
    Denoise denoise;
    std::copy_n(graph.levels.begin(), Levels, denoise.levels);
    for (int stream = 0; !edges && stream < graph.tx; ++stream) {
        const Weights weights_of(graph, stream);
        for (int c = 0; c < graph.cells(); c += Width()) {
            const Cells symbol{ graph.symbol(stream, 0) + c, graph.symbol_plane() };
            Vec re, im, left;
            denoise(symbol[evidence_re], symbol[evidence_im], symbol[precision], re, im, left,
                    weights_of(symbol));
            symbol.set(estimate_re, Damp(symbol[estimate_re], re, graph.damping));
            symbol.set(estimate_im, Damp(symbol[estimate_im], im, graph.damping));
            symbol.set(posterior_variance, left);
        }
    }
    for (size_t diagonal = 0; edges && diagonal < graph.diagonals.size(); ++diagonal) {
        const Weights weights_of(graph, graph.diagonals[diagonal].tx);
        if (graph.refined)
            Walk(graph, diagonal,
                 ToRow<Denoise, Weights, true>{ denoise, weights_of, graph.damping });
        else
            Walk(graph, diagonal,
                 ToRow<Denoise, Weights, false>{ denoise, weights_of, graph.damping });
    }
}

float CellMean(const FactorGraph& graph, const float* plane, int stride, bool inverse)
{
    Vec sum = All(0);
    for (int r = 0; r < graph.rows; ++r, plane += stride) {
        for (int c = 0; c < graph.columns; c += Width()) {
            const Vec value = inverse ? hn::Div(All(1), Get(plane + c)) : Get(plane + c);
            const bool whole = c + Width() <= graph.columns;
            sum = hn::Add(
                sum,
                whole ? value : hn::IfThenElseZero(hn::FirstN(Floats(), graph.columns - c), value));
        }
    }
    return hn::GetLane(hn::SumOfLanes(Floats(), sum)) / (graph.rows * graph.columns);
}

template <bool HasPriors>
void DenoiseConstellation(FactorGraph& graph, bool edges)
{
    if (graph.axes == 1)
        DenoiseAs<1, 2, HasPriors>(graph, edges);
    else if (graph.levels.size() == 2)
        DenoiseAs<2, 2, HasPriors>(graph, edges);
    else if (graph.levels.size() == 4)
        DenoiseAs<2, 4, HasPriors>(graph, edges);
    else if (graph.levels.size() == 8)
        DenoiseAs<2, 8, HasPriors>(graph, edges);
    else
        DenoiseAs<2, 16, HasPriors>(graph, edges);
}

void DenoiseGraph(FactorGraph& graph, bool edges)
{
    if (graph.has_priors)
        DenoiseConstellation<true>(graph, edges);
    else
        DenoiseConstellation<false>(graph, edges);
}

} // namespace gr::mpdd::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mpdd::dsp::simd {

HWY_EXPORT(StartDiagonal);
HWY_EXPORT(CloseRows);
HWY_EXPORT(SendToSymbols);
HWY_EXPORT(DenoiseGraph);
HWY_EXPORT(CellMean);

void start_diagonal(FactorGraph& graph, size_t diagonal, const Sample* entries)
{
    MPDD_DISPATCH(StartDiagonal)(graph, diagonal, entries);
}

void close_rows(FactorGraph& graph) { MPDD_DISPATCH(CloseRows)(graph); }
void send_to_symbols(FactorGraph& graph) { MPDD_DISPATCH(SendToSymbols)(graph); }
void send_to_rows(FactorGraph& graph) { MPDD_DISPATCH(DenoiseGraph)(graph, true); }
void estimate_symbols(FactorGraph& graph) { MPDD_DISPATCH(DenoiseGraph)(graph, false); }

float cell_mean(const FactorGraph& graph, const float* plane, int stride, bool inverse)
{
    return MPDD_DISPATCH(CellMean)(graph, plane, stride, inverse);
}

} // namespace gr::mpdd::dsp::simd
#endif
