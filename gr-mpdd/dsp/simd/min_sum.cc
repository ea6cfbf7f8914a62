#include "min_sum.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/min_sum.cc"
#include "targets-inl.h"
#include "floats-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mpdd::dsp::simd::HWY_NAMESPACE {

constexpr int max_shorts = 2 * max_lanes;
using Shorts = hn::CappedTag<int16_t, max_shorts>;
using Beliefs = hn::Vec<Shorts>;

template <class Tag>
HWY_INLINE bool QuantiseVector(Tag d, const float* llrs, float scale, int16_t* beliefs)
{
    const auto llr = hn::LoadU(d, llrs), most = hn::Set(d, max_received_belief);
    const auto is_number = hn::Eq(llr, llr);
    const auto scaled = hn::IfThenElseZero(is_number, hn::Mul(llr, hn::Set(d, scale)));
    const hn::Rebind<int16_t, Tag> narrow;
    hn::StoreU(hn::DemoteTo(narrow, hn::NearestInt(hn::Min(hn::Max(scaled, hn::Neg(most)), most))),
               narrow, beliefs);
    return hn::AllTrue(d, is_number);
}

bool QuantiseLlrs(const float* llrs, int count, float scale, int16_t* beliefs)
{
    bool numbers = true;
    int i = 0;
    scale *= -belief_steps;
    for (; i + Width() <= count; i += Width())
        numbers &= QuantiseVector(Floats(), llrs + i, scale, beliefs + i);
    for (; i < count; ++i)
        numbers &= QuantiseVector(hn::CappedTag<float, 1>(), llrs + i, scale, beliefs + i);
    return numbers;
}

void DecideBits(const int16_t* beliefs, int count, uint8_t* bits)
{
    const Shorts d;
    const hn::Rebind<uint8_t, Shorts> bytes;
    const int lanes = static_cast<int>(hn::Lanes(d));
    int i = 0;
    for (; i + lanes <= count; i += lanes) {
        const Beliefs belief = hn::LoadU(d, beliefs + i);
        hn::StoreU(hn::DemoteTo(bytes, hn::And(hn::ShiftRight<15>(belief), hn::Set(d, 1))), bytes,
                   bits + i);
    }
    for (; i < count; ++i)
        bits[i] = beliefs[i] < 0;
}

/// The magnitude of the box-plus of two beliefs, for low <= high. Exactly, it is low - f(high -
/// low) + f(high + low) with f(x) = ln(1 + exp(-x)). Here f is the line max(2.5 - x, 0) / 4.
HWY_INLINE Beliefs BoxPlus(Beliefs low, Beliefs high)
{
    const Shorts d;
    const Beliefs near = hn::Sub(hn::Set(d, 5 * belief_steps / 2), hn::Sub(high, low));
    return hn::Sub(low, hn::ShiftRight<2>(hn::Min(hn::Max(near, hn::Zero(d)), hn::Add(low, low))));
}

/// A column stays rotated as the last layer left it, so that a layer's stores are aligned. It has
/// two places, one to read and one to write, each followed by a copy of its first vector.
class Layers
{
public:
    Layers(const LiftedGraph& graph, const int16_t* beliefs, MinSumMemory& memory)
        : d_graph(graph),
          d_memory(memory),
          d_size(graph.lifting_size),
          d_padded((d_size + lanes() - 1) / lanes() * lanes()),
          d_stride(d_padded + lanes())
    {
        memory.columns.resize(2 * graph.columns * d_stride);
        memory.messages.resize(graph.edges.size() * d_padded);
        std::fill(memory.messages.begin(), memory.messages.end(), 0);
        memory.rotations.assign(graph.columns, 0);
        memory.places.resize(graph.columns);
        for (int column = 0; column < graph.columns; ++column) {
            memory.places[column] = 2 * column;
            std::copy_n(beliefs + column * d_size, d_size, place_of(column));
            close_ring(place_of(column));
        }
    }

    /// Tries each degree that a layer can have, from this one up, so that the loops unroll.
    template <int degree = LiftedGraph::min_degree>
    void update(int layer)
    {
        const int first = d_graph.layer_starts[layer];
        if (d_graph.layer_starts[layer + 1] - first == degree)
            update_edges<degree>(first);
        else if constexpr (degree < LiftedGraph::max_degree)
            update <
                degree<LiftedGraph::max_light_degree ? degree + 1 : LiftedGraph::max_degree>(layer);
    }

    /// Each bit hears from the three least sure bits of its check, leaving itself out.
    template <int degree>
    HWY_NOINLINE void update_edges(int first)
    {
        const Shorts d;
        const int size = d_size;
        Ring from[degree];
        int16_t* to[degree];
        for (int e = 0; e < degree; ++e) {
            const LiftedGraph::Edge edge = d_graph.edges[first + e];
            from[e] = ring_of(edge);
            d_memory.places[edge.column] ^= 1;
            d_memory.rotations[edge.column] = edge.shift;
            to[e] = place_of(edge.column);
        }
        int16_t* messages = &d_memory.messages[first * d_padded];
        for (int i = 0; i < size; i += lanes(), messages += degree * lanes()) {
            Beliefs least = hn::Set(d, max_message), second = least, third = least;
            Beliefs parity = hn::Zero(d);
            HWY_ALIGN int16_t incoming[degree][hn::MaxLanes(d)];
#pragma GCC unroll 19
            for (int e = 0; e < degree; ++e) {
                const Beliefs others =
                    hn::Sub(from[e].at(i, size), hn::LoadU(d, messages + e * lanes()));
                hn::Store(others, d, incoming[e]);
                parity = hn::Xor(parity, others);
                const Beliefs magnitude = hn::Abs(others);
                third = hn::Min(third, hn::Max(second, magnitude));
                second = hn::Min(second, hn::Max(least, magnitude));
                least = hn::Min(least, magnitude);
            }
            const Beliefs to_least = BoxPlus(second, third), to_second = BoxPlus(least, third);
            const Beliefs to_rest = BoxPlus(hn::Min(least, to_least), hn::Max(least, to_least));
#pragma GCC unroll 19
            for (int e = 0; e < degree; ++e) {
                const Beliefs others = hn::Load(d, incoming[e]), magnitude = hn::Abs(others);
                const Beliefs strength =
                    hn::IfThenElse(hn::Eq(magnitude, least), to_least,
                                   hn::IfThenElse(hn::Eq(magnitude, second), to_second, to_rest));
                const Beliefs reply = hn::IfThenElse(hn::Lt(hn::Xor(parity, others), hn::Zero(d)),
                                                     hn::Neg(strength), strength);
                hn::StoreU(reply, d, messages + e * lanes());
                hn::StoreU(hn::Add(others, reply), d, to[e] + i);
            }
        }
        for (int e = 0; e < degree; ++e)
            close_ring(to[e]);
    }

    bool meets_checks()
    {
        const Shorts d;
        for (int layer = 0; layer < d_graph.layers(); ++layer) {
            const int first = d_graph.layer_starts[layer];
            const int degree = d_graph.layer_starts[layer + 1] - first;
            Ring from[LiftedGraph::max_degree];
            for (int e = 0; e < degree; ++e)
                from[e] = ring_of(d_graph.edges[first + e]);
            for (int i = 0; i < d_size; i += lanes()) {
                Beliefs parity = hn::Zero(d), least = hn::Set(d, 1);
                for (int e = 0; e < degree; ++e) {
                    const Beliefs belief = from[e].at(i, d_size);
                    parity = hn::Xor(parity, belief);
                    least = hn::Min(least, hn::Abs(belief));
                }
                const auto unmet = hn::Or(hn::Lt(parity, hn::Zero(d)), hn::Eq(least, hn::Zero(d)));
                const auto real = hn::FirstN(d, std::min(d_size - i, lanes()));
                if (!hn::AllFalse(d, hn::And(real, unmet)))
                    return false;
            }
        }
        return true;
    }

    void copy_to(int16_t* beliefs)
    {
        for (int column = 0; column < d_graph.columns; ++column) {
            const Ring ring = ring_of({ column, 0 });
            std::rotate_copy(ring.values, ring.values + ring.start, ring.values + d_size,
                             beliefs + column * d_size);
        }
    }

private:
    struct Ring
    {
        const int16_t* values;
        int start;

        HWY_INLINE Beliefs at(int i, int size) const
        {
            // The difference wraps round unless it is the right place, so there is no branch.
            return hn::LoadU(Shorts(), values + std::min<unsigned>(start + i, start + i - size));
        }
    };

    static HWY_INLINE int lanes() { return static_cast<int>(hn::Lanes(Shorts())); }
    int16_t* place_of(int column) { return &d_memory.columns[d_memory.places[column] * d_stride]; }
    Ring ring_of(LiftedGraph::Edge edge)
    {
        const int start = edge.shift - d_memory.rotations[edge.column];
        return { place_of(edge.column), start < 0 ? start + d_size : start };
    }
    void close_ring(int16_t* values)
    {
        hn::StoreU(hn::LoadU(Shorts(), values), Shorts(), values + d_size);
    }

    const LiftedGraph& d_graph;
    MinSumMemory& d_memory;
    int d_size, d_padded, d_stride;
};

bool MinSum(const LiftedGraph& graph, int iterations, int16_t* beliefs, MinSumMemory& memory)
{
    Layers layers(graph, beliefs, memory);
    bool met = false;
    for (int iteration = 0; iteration < iterations && !met; ++iteration) {
        for (int layer = 0; layer < graph.layers(); ++layer)
            layers.update(layer);
        met = layers.meets_checks();
    }
    layers.copy_to(beliefs);
    return met;
}

} // namespace gr::mpdd::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mpdd::dsp::simd {

HWY_EXPORT(QuantiseLlrs);
HWY_EXPORT(MinSum);
HWY_EXPORT(DecideBits);

bool quantise_llrs(const float* llrs, int count, float scale, int16_t* beliefs)
{
    return MPDD_DISPATCH(QuantiseLlrs)(llrs, count, scale, beliefs);
}

bool min_sum(const LiftedGraph& graph, int iterations, int16_t* beliefs, MinSumMemory& memory)
{
    return MPDD_DISPATCH(MinSum)(graph, iterations, beliefs, memory);
}

void decide_bits(const int16_t* beliefs, int count, uint8_t* bits)
{
    MPDD_DISPATCH(DecideBits)(beliefs, count, bits);
}

} // namespace gr::mpdd::dsp::simd
#endif
