#pragma once

#include "../simd/lifted_graph.h"
#include "base_graphs.h"

namespace gr::mpdd::dsp {

/// One code block of the 5G NR LDPC code, TS 38.212 sections 5.3.2 and 5.4.2.1: lifting, filler
/// bits, encoding, and rate matching with redundancy version 0.
class LdpcCode
{
public:
    static constexpr double min_rate = 0.2, max_rate = 0.92;
    static constexpr int min_information_bits = 12;

    /// The standard's choice, of section 7.2.2.
    static const BaseGraph& graph_for(int information_bits, double rate);
    static int lifting_size_for(const BaseGraph& graph, int information_bits);
    /// With fewer, each check has two punctured bits, and message passing cannot start on them.
    static int fewest_for_min_sum(const BaseGraph& graph, int information_bits);
    /// A block that stands alone. Throws unless its sizes are in range.
    static LdpcCode of_sizes(int64_t information_bits, int64_t coded_bits);

    LdpcCode(const BaseGraph& graph, int information_bits, int coded_bits);

    int information_bits() const { return d_information_bits; }
    int coded_bits() const { return d_coded_bits; }
    const BaseGraph& base_graph() const { return *d_base_graph; }
    /// Without the layers whose parity bits are not sent.
    const simd::LiftedGraph& graph() const { return d_graph; }
    /// The filler bits lie from the information's end to here.
    int parity_start() const { return d_base_graph->information_columns * d_graph.lifting_size; }

    /// Coded bits that are neighbours in the codeword too.
    struct Run
    {
        int coded, codeword, count;
        bool repeats; ///< the circular buffer has wrapped round
    };
    const std::vector<Run>& runs() const { return d_runs; }

    /// One bit in each byte.
    void encode(const uint8_t* information, uint8_t* coded) const;

private:
    const BaseGraph* d_base_graph;
    int d_information_bits, d_coded_bits;
    simd::LiftedGraph d_graph;
    std::vector<Run> d_runs;
};

} // namespace gr::mpdd::dsp
