#pragma once

#include "lifted_graph.h"

namespace gr::mpdd::dsp::simd {

/// Layered belief propagation by the tanh rule. Min-sum finds codewords faster, but where it finds
/// none its LLRs claim too much. Turns finite a-priori LLRs, [column][bit], into a-posteriori ones.
/// A negative one means 1.
void sum_product(const LiftedGraph& graph, int iterations, float* beliefs);

} // namespace gr::mpdd::dsp::simd
