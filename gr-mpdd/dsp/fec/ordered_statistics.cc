#include "ordered_statistics.h"

#include <algorithm>
#include <functional>
#include <numeric>

namespace gr::mpdd::dsp {
namespace {

/// Of the received bits that are solved for. Noise alone would turn half of them.
constexpr double most_turned_share = 0.125;

/// A row for each check, with a byte for each bit, and then the syndrome of the beliefs' signs.
std::vector<std::vector<uint8_t>> dense_checks(const simd::LiftedGraph& graph,
                                               const int16_t* beliefs)
{
    const int size = graph.lifting_size, count = graph.columns * size;
    std::vector<std::vector<uint8_t>> rows;
    for (int layer = 0; layer < graph.layers(); ++layer) {
        for (int i = 0; i < size; ++i) {
            std::vector<uint8_t>& row = rows.emplace_back(count + 1);
            for (int e = graph.layer_starts[layer]; e < graph.layer_starts[layer + 1]; ++e) {
                const int bit = graph.edges[e].column * size + (i + graph.edges[e].shift) % size;
                row[bit] = 1;
                row.back() ^= beliefs[bit] < 0;
            }
        }
    }
    return rows;
}

} // namespace

bool solve_ordered_statistics(const simd::LiftedGraph& graph, int16_t* beliefs)
{
    std::vector<std::vector<uint8_t>> rows = dense_checks(graph, beliefs);
    std::vector<int> order(graph.columns * graph.lifting_size), pivots;
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](int a, int b) { return std::abs(beliefs[a]) < std::abs(beliefs[b]); });
    bool unique = true;
    for (const int bit : order) {
        const auto next = rows.begin() + pivots.size();
        const auto found = std::find_if(next, rows.end(), [bit](auto& row) { return row[bit]; });
        if (found == rows.end()) {
            unique &= beliefs[bit] != 0;
            continue;
        }
        std::iter_swap(next, found);
        for (auto row = rows.begin(); row != rows.end(); ++row)
            if (row != next && (*row)[bit])
                std::transform(row->begin(), row->end(), next->begin(), row->begin(),
                               std::bit_xor());
        pivots.push_back(bit);
    }
    int received = 0, turned = 0;
    for (size_t i = 0; i < pivots.size(); ++i) {
        int16_t& belief = beliefs[pivots[i]];
        received += belief != 0;
        turned += belief != 0 && rows[i].back();
        belief = (belief < 0) != rows[i].back() ? -1 : 1;
    }
    return unique && turned <= most_turned_share * received;
}

} // namespace gr::mpdd::dsp
