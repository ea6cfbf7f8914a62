#pragma once

#include "code.h"

namespace gr::digital {
class lfsr;
}

namespace gr::mpdd::dsp {

/// Additive scrambler: the pseudo-random sequence of a linear-feedback shift register (LFSR). The
/// pilots are such a sequence too.
class Scrambler
{
public:
    enum Use
    {
        pilot_symbols,
        payload,
        header,
        pilot_frame
    };
    /// Each use and index has a sequence of its own.
    Scrambler(Use use, uint32_t index);
    ~Scrambler();

    uint8_t next();
    void scramble(Bits& bits);
    /// Turns the sign of each LLR whose bit was flipped.
    void descramble(float* llrs, int count);

private:
    std::unique_ptr<gr::digital::lfsr> d_register;
};

} // namespace gr::mpdd::dsp
