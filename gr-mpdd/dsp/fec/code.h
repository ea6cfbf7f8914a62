#pragma once

#include <cmath>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace gr::mpdd::dsp {

/// One bit in each byte.
using Bits = std::vector<uint8_t>;

/// The LLRs of bits that are certain.
inline void as_known(const uint8_t* bits, size_t count, float* llrs)
{
    for (size_t i = 0; i < count; ++i)
        llrs[i] = bits[i] ? INFINITY : -INFINITY;
}

/// The size of what is encoded at once, and how it is sent.
struct TransportBlock
{
    int information_bits;
    double rate;
    int bits_per_symbol;

    bool operator==(const TransportBlock& other) const
    {
        return information_bits == other.information_bits && rate == other.rate &&
               bits_per_symbol == other.bits_per_symbol;
    }
};

/// How far a transport block has been decoded. It starts empty.
struct Decoding
{
    Bits information;         ///< the likeliest
    std::vector<bool> passed; ///< for each code block, if the code can tell
};

/// Encoder and soft-input decoder of one family of forward error correction (FEC) codes, with any
/// interleaving that the family needs. A positive log-likelihood ratio (LLR) means 1, and 0 is an
/// erasure. Not for two threads at once.
class Codec
{
public:
    /// A family that overrides `feedback` says so.
    static constexpr bool gives_feedback = false;

    virtual ~Codec() = default;

    virtual Bits encode(const Bits& information, const TransportBlock& block) = 0;
    /// From one LLR for each coded bit. Code blocks that have passed are not decoded again.
    virtual void
    decode(const std::vector<float>& llrs, const TransportBlock& block, Decoding& decoding) = 0;
    /// A-priori LLRs of the coded bits for a turbo round: infinite for code blocks that have
    /// passed, and extrinsic for the others. They are 0 from a decoder without soft output.
    virtual std::vector<float>
    feedback(const std::vector<float>& llrs, const TransportBlock&, const Decoding&)
    {
        return std::vector<float>(llrs.size());
    }
    /// The information bits at which the code blocks start, and their end.
    virtual std::vector<int> block_edges(const TransportBlock& block) const
    {
        return { 0, block.information_bits };
    }
};

/// FEC code: a family from the table in code.cc, at one code rate. It is a value, cheap to copy.
class Code
{
public:
    /// A rate is a whole number of these parts, in which the usual fractions are exact.
    static constexpr int rate_parts = 3600;

    /// No coding.
    Code() : Code(0) {}

    /// Every family, at its default rate.
    static std::vector<Code> all();
    /// Throws if there is no such family, or it has no such rate.
    static Code named(const std::string& name, std::optional<double> rate = std::nullopt);
    static std::optional<Code> from_header(int id, int header_rate);

    const char* name() const;
    /// Stands for the family in a burst's header.
    int header_id() const;
    /// The rate in `rate_parts`, or 0 if the family has only one.
    int header_rate() const;
    /// Information bits for each coded bit, without a tail. Eb/N0 refers to it.
    double rate() const { return d_rate; }
    int coded_bits(int information_bits, int bits_per_symbol) const;
    /// Whether its decoder has the soft output that turbo rounds need.
    bool gives_feedback() const;
    /// It serves every rate of the family.
    std::unique_ptr<Codec> make_codec() const;

private:
    explicit Code(size_t row);

    size_t d_row;
    double d_rate;
};

} // namespace gr::mpdd::dsp
