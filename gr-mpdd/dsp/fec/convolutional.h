#pragma once

#include "code.h"

namespace gr::fec {
class generic_encoder;
class generic_decoder;
} // namespace gr::fec

namespace gr::mpdd::dsp {

/// Convolutional code of rate 1/2 and constraint length 7, zero-terminated, with soft-decision
/// Viterbi decoding. The coded bits are interleaved, since that decoder fails on runs of errors.
class ConvolutionalCodec : public Codec
{
public:
    static constexpr int constraint_length = 7;
    static constexpr double default_rate = 0.5;
    static constexpr int coded_bits(int information_bits, double = default_rate)
    {
        return 2 * (information_bits + constraint_length - 1);
    }

    Bits encode(const Bits& information, int coded_bits) override;
    Bits decode(const std::vector<float>& llrs, int information_bits) override;

private:
    void resize(int information_bits);
    Bits viterbi_decode(std::vector<uint8_t> levels, int information_bits);

    std::shared_ptr<gr::fec::generic_encoder> d_encoder;
    std::shared_ptr<gr::fec::generic_decoder> d_decoder;
    int d_capacity = 0; ///< information bits
};

} // namespace gr::mpdd::dsp
