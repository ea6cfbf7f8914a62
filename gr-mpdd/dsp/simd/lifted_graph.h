#pragma once

#include <vector>

namespace gr::mpdd::dsp::simd {

/// Parity-check matrix of cyclically shifted identity matrices, each `lifting_size` square. Check i
/// of a layer takes in bit (i + shift) % lifting_size of each of its edges' columns.
struct LiftedGraph
{
    /// A layer has from 3 to 10 edges, or 19.
    static constexpr int min_degree = 3, max_light_degree = 10, max_degree = 19;

    struct Edge
    {
        int column, shift;
    };

    int lifting_size, columns;
    std::vector<Edge> edges;
    std::vector<int> layer_starts; ///< in `edges`, and their end

    int layers() const { return static_cast<int>(layer_starts.size()) - 1; }
};

} // namespace gr::mpdd::dsp::simd
