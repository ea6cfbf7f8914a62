#pragma once

#include "code.h"
#include <algorithm>

namespace gr::mpdd::dsp {

/// Uncoded transmission: a hard decision on each LLR.
class Uncoded : public Codec
{
public:
    static constexpr double default_rate = 1;
    static int coded_bits(int information_bits, double) { return information_bits; }

    Bits encode(const Bits& information, int) override { return information; }
    Bits decode(const std::vector<float>& llrs, int) override
    {
        Bits bits(llrs.size());
        std::transform(llrs.begin(), llrs.end(), bits.begin(), [](float llr) { return llr > 0; });
        return bits;
    }
};

} // namespace gr::mpdd::dsp
