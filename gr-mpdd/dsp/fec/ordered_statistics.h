#pragma once

#include "../simd/lifted_graph.h"
#include <cstdint>

namespace gr::mpdd::dsp {

/// Ordered statistics decoding (OSD) of order 0, for small graphs: Gaussian elimination solves the
/// checks for the least sure bits, and the other bits keep their signs. The `beliefs` get the signs
/// of that codeword. Returns whether it is the only one, and turns few enough bits to be trusted.
bool solve_ordered_statistics(const simd::LiftedGraph& graph, int16_t* beliefs);

} // namespace gr::mpdd::dsp
