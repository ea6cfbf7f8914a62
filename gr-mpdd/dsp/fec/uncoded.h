#pragma once

#include "code.h"
#include <algorithm>

namespace gr::mpdd::dsp {

/// Uncoded transmission: a hard decision on each LLR.
class Uncoded : public Codec
{
public:
    static constexpr double default_rate = 1, min_rate = 1, max_rate = 1;
    static int coded_bits(const TransportBlock& block) { return block.information_bits; }

    Bits encode(const Bits& information, const TransportBlock&) override { return information; }
    void decode(const std::vector<float>& llrs, const TransportBlock&, Decoding& decoding) override
    {
        decoding.information.resize(llrs.size());
        std::transform(llrs.begin(), llrs.end(), decoding.information.begin(),
                       [](float llr) { return llr > 0; });
    }
};

} // namespace gr::mpdd::dsp
