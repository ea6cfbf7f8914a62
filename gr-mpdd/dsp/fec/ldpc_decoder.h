#pragma once

#include "../simd/min_sum.h"
#include "ldpc.h"

namespace gr::mpdd::dsp {

/// Rate recovery and layered min-sum decoding of LDPC code blocks. The few short blocks of high
/// rate on which that stalls get ordered statistics decoding. A positive LLR means 1.
class LdpcDecoder
{
public:
    static constexpr int usual_iterations = 20;

    explicit LdpcDecoder(int iterations = usual_iterations) : d_iterations(iterations) {}

    /// The likeliest information bits, from LLRs of any scale. Returns whether they meet every
    /// parity check, with no bit left undecided. With a NaN they do not, and are zeros.
    bool decode(const LdpcCode& code, const float* llrs, uint8_t* information);
    /// What the other bits tell of each coded bit, by belief propagation, with the LLRs taken as
    /// true ones. With a NaN that is nothing.
    void extrinsic(const LdpcCode& code, const float* llrs, float* out);

private:
    bool load(const LdpcCode& code, const float* llrs, double scale);

    int d_iterations;
    std::vector<int16_t> d_received, d_beliefs; ///< of the coded bits, and of the codeword
    simd::MinSumMemory d_memory;
};

} // namespace gr::mpdd::dsp
