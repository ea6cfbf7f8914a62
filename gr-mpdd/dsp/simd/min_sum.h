#pragma once

#include "../core/types.h"
#include "lifted_graph.h"
#include <cstdint>

/// Layered min-sum decoding of quasi-cyclic LDPC codes, in 16-bit integers. A vector's lanes take
/// neighbouring checks of one layer.
namespace gr::mpdd::dsp::simd {

/// A belief is an LLR in these steps, with its sign turned: a negative one means 1.
constexpr int belief_steps = 32;
/// No sum can overflow: a column has at most 30 messages, beside its own first belief. A message
/// can outweigh any one received bit.
constexpr int max_message = 1000, max_received_belief = 900, known_belief = 2000;

struct MinSumMemory
{
    Aligned<int16_t> columns, messages;
    std::vector<int> places, rotations; ///< of each column
};

/// From LLRs times `scale` to beliefs. Returns false if one of them is NaN.
bool quantise_llrs(const float* llrs, int count, float scale, int16_t* beliefs);

/// Turns a-priori beliefs, [column][bit], into a-posteriori ones. Returns whether they meet every
/// check, and stops as soon as they do. A belief of 0 decides nothing, and so meets none.
bool min_sum(const LiftedGraph& graph, int iterations, int16_t* beliefs, MinSumMemory& memory);

/// A byte for each belief's bit.
void decide_bits(const int16_t* beliefs, int count, uint8_t* bits);

} // namespace gr::mpdd::dsp::simd
