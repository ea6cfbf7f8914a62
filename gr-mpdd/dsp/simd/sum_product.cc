#include "sum_product.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/sum_product.cc"
#include "targets-inl.h"
#include "floats-inl.h"
#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::mpdd::dsp::simd::HWY_NAMESPACE {

/// Single precision cannot tell a tanh from 1 much past the first, a message of 14.5. The second
/// keeps products of tanh from becoming denormal, which is slow.
constexpr float most_tanh = 1 - 1e-6f, least_tanh = 1e-12f;

HWY_INLINE Vec Times(Vec a, Vec b)
{
    const Vec product = hn::Mul(a, b);
    return hn::IfThenZeroElse(hn::Lt(hn::Abs(product), All(least_tanh)), product);
}

/// One vector of checks. Both arrays have a row of `stride` for each edge.
void UpdateChecks(int degree, int stride, float* beliefs, float* messages)
{
    float means[LiftedGraph::max_degree][max_lanes], before[LiftedGraph::max_degree][max_lanes];
    Vec product = All(most_tanh);
    for (int e = 0; e < degree; ++e) {
        const Vec others = hn::Sub(Get(beliefs + e * stride), Get(messages + e * stride));
        const Vec mean = hn::Tanh(Floats(), hn::Mul(others, All(0.5f)));
        Put(beliefs + e * stride, others);
        Put(means[e], mean);
        Put(before[e], product);
        product = Times(product, mean);
    }
    product = All(1);
    for (int e = degree - 1; e >= 0; --e) {
        const Vec rest = hn::Mul(Get(before[e]), product);
        const Vec reply = hn::Log(Floats(), hn::Div(hn::Add(All(1), rest), hn::Sub(All(1), rest)));
        Put(messages + e * stride, reply);
        Put(beliefs + e * stride, hn::Add(Get(beliefs + e * stride), reply));
        product = Times(product, Get(means[e]));
    }
}

void SumProduct(const LiftedGraph& graph, int iterations, float* beliefs)
{
    const int size = graph.lifting_size, stride = (size + Width() - 1) / Width() * Width();
    std::vector<float> messages(graph.edges.size() * stride);
    std::vector<float> rotated(LiftedGraph::max_degree * stride);
    for (int step = 0; step < iterations * graph.layers(); ++step) {
        const int layer = step % graph.layers(), first = graph.layer_starts[layer];
        const int degree = graph.layer_starts[layer + 1] - first;
        for (int e = 0; e < degree; ++e) {
            const auto [column, shift] = graph.edges[first + e];
            const float* own = beliefs + column * size;
            std::fill_n(std::rotate_copy(own, own + shift, own + size, &rotated[e * stride]),
                        stride - size, 0);
        }
        for (int i = 0; i < size; i += Width())
            UpdateChecks(degree, stride, &rotated[i], &messages[first * stride + i]);
        for (int e = 0; e < degree; ++e) {
            const auto [column, shift] = graph.edges[first + e];
            const float* own = &rotated[e * stride];
            std::rotate_copy(own, own + size - shift, own + size, beliefs + column * size);
        }
    }
}

} // namespace gr::mpdd::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mpdd::dsp::simd {

HWY_EXPORT(SumProduct);

void sum_product(const LiftedGraph& graph, int iterations, float* beliefs)
{
    MPDD_DISPATCH(SumProduct)(graph, iterations, beliefs);
}

} // namespace gr::mpdd::dsp::simd
#endif
