#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace gr::mpdd::dsp {

/// One bit in each byte.
using Bits = std::vector<uint8_t>;

/// Encoder and soft-input decoder of one family of forward error correction (FEC) codes, with any
/// interleaving that the family needs. Each call has both lengths, so a family with many rates can
/// match its rate to them. A positive log-likelihood ratio (LLR) means 1, and 0 is an erasure.
/// Not for two threads at once.
class Codec
{
public:
    virtual ~Codec() = default;

    /// `coded_bits` is what `Code::coded_bits` gives for so many information bits.
    virtual Bits encode(const Bits& information, int coded_bits) = 0;
    /// The likeliest information bits, from one LLR for each coded bit.
    virtual Bits decode(const std::vector<float>& llrs, int information_bits) = 0;
};

/// FEC code: a family from the table in code.cc, at one code rate. It is a value, cheap to copy.
class Code
{
public:
    /// No coding.
    Code() : Code(0) {}

    /// Every family, at its default rate.
    static std::vector<Code> all();
    /// Throws, and lists the names, if there is no such family.
    static Code named(const std::string& name);
    static std::optional<Code> with_header_id(int id);

    const char* name() const;
    /// Stands for the family in a burst's header.
    int header_id() const;
    /// Information bits for each coded bit, without a tail. Eb/N0 refers to it.
    double rate() const { return d_rate; }
    int coded_bits(int information_bits) const;
    /// It serves every rate of the family.
    std::unique_ptr<Codec> make_codec() const;

private:
    explicit Code(size_t row);

    size_t d_row;
    double d_rate;
};

} // namespace gr::mpdd::dsp
