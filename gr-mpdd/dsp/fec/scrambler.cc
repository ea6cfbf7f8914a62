#include "scrambler.h"

#define HAVE_BUILTIN_PARITYL
#include <gnuradio/digital/lfsr.h>

namespace gr::mpdd::dsp {

// CRC-32's polynomial is primitive and dense, so near seeds soon part. The top bit keeps the seed
// from 0.
Scrambler::Scrambler(Use use, uint32_t index)
    : d_register(std::make_unique<gr::digital::lfsr>(
          0x04c11db7, (4 * index + use) * 2654435761u | 0x80000000u, 31))
{
    d_register->pre_shift(64);
}

Scrambler::~Scrambler() = default;

uint8_t Scrambler::next() { return d_register->next_bit(); }

void Scrambler::scramble(Bits& bits)
{
    for (uint8_t& bit : bits)
        bit ^= next();
}

void Scrambler::descramble(float* llrs, int count)
{
    for (int i = 0; i < count; ++i)
        llrs[i] *= 1 - 2 * next();
}

} // namespace gr::mpdd::dsp
