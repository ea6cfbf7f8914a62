#include "ldpc.h"

#include "../core/checks.h"
#include <algorithm>
#include <functional>

namespace gr::mpdd::dsp {
namespace {

/// Each set of lifting sizes is one of these times the powers of two.
constexpr std::array lifting_bases{ 2, 3, 5, 7, 9, 11, 13, 15 };
/// The first columns are never sent. The first layers, the core, share their parity columns.
constexpr int punctured_columns = 2, core_layers = 4;

int lifting_set_of(int size)
{
    while (size % 2 == 0 && size > 2)
        size /= 2;
    return std::find(lifting_bases.begin(), lifting_bases.end(), size) - lifting_bases.begin();
}

/// Adds bit (i + shift) % size of `from` to bit i of `to`.
void add_rotated(const uint8_t* from, int shift, int size, uint8_t* to)
{
    std::transform(from + shift, from + size, to, to, std::bit_xor());
    std::transform(from, from + shift, to + size - shift, to + size - shift, std::bit_xor());
}

} // namespace

const BaseGraph& LdpcCode::graph_for(int information_bits, double rate)
{
    const bool second =
        information_bits <= 292 || (information_bits <= 3824 && rate <= 0.67) || rate <= 0.25;
    return second ? base_graph_2 : base_graph_1;
}

int LdpcCode::lifting_size_for(const BaseGraph& graph, int information_bits)
{
    const int columns = graph.number == 1 || information_bits > 640 ? graph.information_columns
                        : information_bits > 560                    ? 9
                        : information_bits > 192                    ? 8
                                                                    : 6;
    int least = BaseGraph::max_lifting_size;
    for (int size : lifting_bases) {
        while (size * columns < information_bits)
            size *= 2;
        least = std::min(least, size);
    }
    return least;
}

int LdpcCode::fewest_for_min_sum(const BaseGraph& graph, int information_bits)
{
    return information_bits + lifting_size_for(graph, information_bits);
}

LdpcCode LdpcCode::of_sizes(int64_t information_bits, int64_t coded_bits)
{
    const int count = in_range("info_bits", information_bits, min_information_bits,
                               base_graph_1.max_information_bits());
    // With one or two bits of redundancy, the shortest codes give two messages one codeword.
    const int fewest = std::max(static_cast<int>(count / max_rate + 1e-6), count + 3);
    const int most = static_cast<int>(std::lround(count / min_rate));
    require(coded_bits >= fewest && coded_bits <= most, "coded_bits", coded_bits, "from ", fewest,
            " to ", most, " for ", count, " info_bits, which is a code rate from 1/5 to ",
            max_rate);
    // Where the standard would split the block for graph 2, graph 1 repeats bits.
    const BaseGraph& chosen = graph_for(count, 1.0 * count / coded_bits);
    return { count > chosen.max_information_bits() ? base_graph_1 : chosen, count,
             static_cast<int>(coded_bits) };
}

LdpcCode::LdpcCode(const BaseGraph& graph, int information_bits, int coded_bits)
    : d_base_graph(&graph), d_information_bits(information_bits), d_coded_bits(coded_bits)
{
    const int size = d_graph.lifting_size = lifting_size_for(graph, information_bits);
    const std::pair<int, int> circular_buffer[] = { { punctured_columns * size, information_bits },
                                                    { parity_start(),
                                                      parity_start() + graph.rows * size } };
    int end = parity_start() + core_layers * size;
    for (int done = 0, part = 0; done < coded_bits; ++part) {
        const auto [first, last] = circular_buffer[part % 2];
        d_runs.push_back({ done, first, std::min(last - first, coded_bits - done), part >= 2 });
        done += d_runs.back().count;
        end = std::max(end, first + d_runs.back().count);
    }
    d_graph.columns = (end + size - 1) / size;

    const int layers = d_graph.columns - graph.information_columns, set = lifting_set_of(size);
    for (auto entry = graph.first; entry != graph.last && entry->row < layers; ++entry) {
        if (entry == graph.first || entry->row != entry[-1].row)
            d_graph.layer_starts.push_back(d_graph.edges.size());
        d_graph.edges.push_back({ entry->column, entry->shifts[set] % size });
    }
    d_graph.layer_starts.push_back(d_graph.edges.size());
}

void LdpcCode::encode(const uint8_t* information, uint8_t* coded) const
{
    const int size = d_graph.lifting_size, first_parity = d_base_graph->information_columns;
    std::vector<uint8_t> word(d_graph.columns * size), sum(size);
    std::copy_n(information, d_information_bits, word.begin());

    // In the sum of the core's layers all parity cancels, but for one shift of the first column.
    int odd_shift = 0;
    for (int e = 0; e < d_graph.layer_starts[core_layers]; ++e) {
        const auto [column, shift] = d_graph.edges[e];
        if (column < first_parity)
            add_rotated(&word[column * size], shift, size, sum.data());
        else if (column == first_parity)
            odd_shift ^= shift;
    }
    add_rotated(sum.data(), (size - odd_shift) % size, size, &word[parity_start()]);

    // Each layer but the core's last then ends in one new column, which is not shifted.
    for (int layer = 0; layer < d_graph.layers(); ++layer) {
        const int last = d_graph.layer_starts[layer + 1] - 1;
        for (int e = d_graph.layer_starts[layer]; e < last && layer != core_layers - 1; ++e)
            add_rotated(&word[d_graph.edges[e].column * size], d_graph.edges[e].shift, size,
                        &word[d_graph.edges[last].column * size]);
    }
    for (const Run& run : d_runs)
        std::copy_n(&word[run.codeword], run.count, coded + run.coded);
}

} // namespace gr::mpdd::dsp
