#pragma once

#include <cstdint>
#include <iterator>

namespace gr::mpdd::dsp {

/// Base graph of the 5G NR low-density parity-check (LDPC) codes, TS 38.212 section 5.3.2.
struct BaseGraph
{
    static constexpr int max_lifting_size = 384;

    /// A cyclically shifted identity matrix, with its shift for each set of lifting sizes.
    struct Entry
    {
        uint8_t row, column;
        uint16_t shifts[8];
    };

    int number, rows, information_columns;
    const Entry *first, *last; ///< by row, and then by column

    int max_information_bits() const { return information_columns * max_lifting_size; }
};

extern const BaseGraph base_graph_1, base_graph_2;

} // namespace gr::mpdd::dsp
