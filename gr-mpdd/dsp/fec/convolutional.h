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
    static constexpr double default_rate = 0.5, min_rate = 0.5, max_rate = 0.5;
    static int coded_bits(const TransportBlock& block)
    {
        return 2 * (block.information_bits + constraint_length - 1);
    }

    Bits encode(const Bits& information, const TransportBlock& block) override;
    void decode(const std::vector<float>& llrs,
                const TransportBlock& block,
                Decoding& decoding) override;

private:
    void resize(int information_bits);
    Bits viterbi_decode(std::vector<uint8_t> levels, int information_bits);

    std::shared_ptr<gr::fec::generic_encoder> d_encoder;
    std::shared_ptr<gr::fec::generic_decoder> d_decoder;
    int d_capacity = 0; ///< information bits
};

} // namespace gr::mpdd::dsp
