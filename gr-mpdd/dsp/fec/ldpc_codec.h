#pragma once

#include "code.h"
#include "ldpc_decoder.h"

namespace gr::mpdd::dsp {

/// The LDPC coding of a transport block by TS 38.212: segmentation into code blocks with CRC24B,
/// encoding, rate matching, and the bit interleaver, which puts the systematic bits on a symbol's
/// most reliable ones. Then the symbols of all code blocks are interleaved together, so that a fade
/// in time or in frequency takes a little of each.
class LdpcCodec : public Codec
{
public:
    static constexpr bool gives_feedback = true;
    static constexpr double default_rate = 0.5;
    static constexpr double min_rate = LdpcCode::min_rate, max_rate = LdpcCode::max_rate;
    /// Whole symbols. The code blocks' CRCs count as redundancy.
    static int coded_bits(const TransportBlock& block);

    Bits encode(const Bits& information, const TransportBlock& block) override;
    void decode(const std::vector<float>& llrs,
                const TransportBlock& block,
                Decoding& decoding) override;
    std::vector<float> feedback(const std::vector<float>& llrs,
                                const TransportBlock& block,
                                const Decoding& decoding) override;
    std::vector<int> block_edges(const TransportBlock& block) const override;

private:
    struct CodeBlock
    {
        LdpcCode code;
        int first, count; ///< of the transport block's information bits
        int first_coded;  ///< in `d_places`
    };

    void plan(const TransportBlock& block);
    Bits encode_block(const CodeBlock& block, const Bits& information) const;
    std::vector<float> gather(const CodeBlock& block, const std::vector<float>& llrs) const;

    std::optional<TransportBlock> d_planned;
    std::vector<CodeBlock> d_blocks;
    std::vector<int> d_places; ///< where each code block's bits are sent
    LdpcDecoder d_decoder;
};

} // namespace gr::mpdd::dsp
