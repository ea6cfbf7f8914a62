#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

namespace gr::digital {
class lfsr;
}

namespace gr::mpdd::dsp {

using Bytes = std::vector<uint8_t>;

enum class Fec
{
    none,
    conv
};

/// What a burst says of itself.
struct Header
{
    static constexpr int version = 1;
    static constexpr int max_length = 65535;
    using Packed = std::array<uint8_t, 8>;

    uint32_t sequence = 0;
    int length = 0; ///< of the payload, in bytes
    Fec fec = Fec::none;
    int bits_per_symbol = 2;
    int pilot_spacing = 4; ///< data frames between two pilots

    Packed packed() const;
    /// Nothing if the version or a field is not known.
    static std::optional<Header> unpacked(const Packed& bytes);
    /// Of the payload and its CRC.
    int coded_bits() const;
};

/// The pseudo-random bits of scramblers and pilots.
class Noise
{
public:
    enum Use
    {
        payload = 1,
        header,
        pilot
    };
    Noise(Use use, uint32_t index);
    ~Noise();
    uint8_t next();

private:
    std::unique_ptr<gr::digital::lfsr> d_register;
};

/// Between bytes and the bits on the air: CRC, FEC, interleaving and scrambling. Bits take a byte
/// each. Soft bits are positive for 1, and are changed in place.
class Coder
{
public:
    Coder();
    ~Coder();

    /// One stream's header, repeated to fill `count` bits.
    Bytes encode(const Header& header, int stream, int count);
    /// From every stream's `count` soft bits, stacked.
    std::optional<Header> decode(std::vector<float>& soft, int count);

    /// The payload, filled up to `count` bits.
    Bytes encode(const Header& header, const uint8_t* payload, int count);
    /// Nothing if the CRC fails.
    std::optional<Bytes> decode(const Header& header, std::vector<float>& soft);
    /// The likeliest payload, and whether its CRC holds.
    std::pair<Bytes, bool> guess(const Header& header, std::vector<float>& soft);

private:
    struct Stock;
    std::unique_ptr<Stock> d_stock;
};

} // namespace gr::mpdd::dsp
