#include "coding.h"

#define HAVE_BUILTIN_PARITYL
#include <gnuradio/digital/crc.h>
#include <gnuradio/digital/lfsr.h>
#include <gnuradio/fec/cc_decoder.h>
#include <gnuradio/fec/cc_encoder.h>
#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::mpdd::dsp {
namespace {

constexpr int crc_bytes = 4, header_crc_bytes = 2;
constexpr int constraint = 7;
constexpr std::array symbol_bits{ 1, 2, 4, 6 };

constexpr int convolved_bits(int bytes) { return 2 * (8 * bytes + constraint - 1); }
constexpr int header_bytes = std::tuple_size_v<Header::Packed> + header_crc_bytes;
constexpr int header_bits = convolved_bits(header_bytes);

void append(Bytes& bytes, uint64_t value, int count)
{
    while (count-- > 0)
        bytes.push_back(static_cast<uint8_t>(value >> 8 * count));
}

uint64_t value_of(const uint8_t* bytes, int count)
{
    return std::accumulate(bytes, bytes + count, uint64_t{ 0 },
                           [](uint64_t sum, uint8_t byte) { return sum << 8 | byte; });
}

Bytes bits_of(const Bytes& bytes)
{
    Bytes bits(8 * bytes.size());
    for (size_t i = 0; i < bits.size(); ++i)
        bits[i] = bytes[i / 8] >> (7 - i % 8) & 1;
    return bits;
}

Bytes bytes_of(const Bytes& bits)
{
    Bytes bytes(bits.size() / 8);
    for (size_t i = 0; i < bits.size(); ++i)
        bytes[i / 8] |= bits[i] << (7 - i % 8);
    return bytes;
}

/// Calls `visit(i, place)` for each coded bit. Steps of the golden ratio put neighbours far apart,
/// over frames and within them.
template <class Visit>
void interleave(int count, Visit visit)
{
    int step = static_cast<int>(count * int64_t{ 618 } / 1000);
    while (std::gcd(step, count) != 1)
        ++step;
    for (int i = 0, place = 0; i < count; ++i, place += place + step < count ? step : step - count)
        visit(i, place);
}

void scramble(Bytes& bits, Noise noise)
{
    for (uint8_t& bit : bits)
        bit ^= noise.next();
}

void descramble(float* soft, int count, Noise noise)
{
    for (int i = 0; i < count; ++i)
        soft[i] *= 1 - 2 * noise.next();
}

} // namespace

Header::Packed Header::packed() const
{
    const auto modulation =
        std::find(symbol_bits.begin(), symbol_bits.end(), bits_per_symbol) - symbol_bits.begin();
    Bytes bytes;
    append(bytes, version << 4 | static_cast<int>(fec) << 2 | modulation, 1);
    append(bytes, pilot_spacing, 1);
    append(bytes, length, 2);
    append(bytes, sequence, 4);
    Packed result;
    std::copy(bytes.begin(), bytes.end(), result.begin());
    return result;
}

std::optional<Header> Header::unpacked(const Packed& bytes)
{
    const int fec = bytes[0] >> 2 & 3;
    if (bytes[0] >> 4 != version || fec > static_cast<int>(Fec::conv) || bytes[1] == 0)
        return std::nullopt;
    return Header{ static_cast<uint32_t>(value_of(&bytes[4], 4)),
                   static_cast<int>(value_of(&bytes[2], 2)), static_cast<Fec>(fec),
                   symbol_bits[bytes[0] & 3], bytes[1] };
}

int Header::coded_bits() const
{
    return fec == Fec::conv ? convolved_bits(length + crc_bytes) : 8 * (length + crc_bytes);
}

// CRC-32's polynomial is primitive and dense, so near seeds soon part. The top bit keeps the seed
// from 0.
Noise::Noise(Use use, uint32_t index)
    : d_register(std::make_unique<gr::digital::lfsr>(
          0x04c11db7, (4 * index + use) * 2654435761u | 0x80000000u, 31))
{
    d_register->pre_shift(64);
}

Noise::~Noise() = default;

uint8_t Noise::next() { return d_register->next_bit(); }

struct Coder::Stock
{
    gr::digital::crc crc32{ 32, 0x04c11db7, 0xffffffff, 0xffffffff, true, true };
    gr::digital::crc crc16{ 16, 0x1021, 0xffff, 0, false, false };
    gr::fec::generic_encoder::sptr encoder;
    gr::fec::generic_decoder::sptr decoder;
    int capacity = 0;

    void fit(int bits)
    {
        if (bits > capacity) {
            capacity = 2 * bits;
            const std::vector<int> polynomials{ 79, 109 };
            using namespace gr::fec::code;
            encoder = cc_encoder::make(capacity, constraint, 2, polynomials, 0, CC_TERMINATED);
            decoder = cc_decoder::make(capacity, constraint, 2, polynomials, 0, -1, CC_TERMINATED);
        }
        encoder->set_frame_size(bits);
        decoder->set_frame_size(bits);
    }

    Bytes convolve(const Bytes& bytes)
    {
        Bytes bits = bits_of(bytes), coded(convolved_bits(bytes.size())), mixed(coded.size());
        fit(bits.size());
        encoder->generic_work(bits.data(), coded.data());
        interleave(coded.size(), [&](int i, int place) { mixed[place] = coded[i]; });
        return mixed;
    }

    Bytes deconvolve(const float* soft, int bytes)
    {
        // The decoder takes bytes about 128, and keeps only their top bits.
        const int count = convolved_bits(bytes);
        const auto add = [](double sum, float value) { return sum + std::fabs(value); };
        const double scale = 64 * count / (std::accumulate(soft, soft + count, 0.0, add) + 1e-30);
        Bytes levels(count), bits(8 * bytes);
        interleave(count, [&](int i, int place) {
            const double level = 128 + scale * soft[place];
            levels[i] = static_cast<uint8_t>(level > 0 ? std::min(level, 255.0) : 0);
        });
        fit(bits.size());
        decoder->generic_work(levels.data(), bits.data());
        return bytes_of(bits);
    }

    /// It covers the header too, so that a payload cannot pass under another's number.
    uint64_t checksum(const Header& header, const uint8_t* payload)
    {
        const Header::Packed packed = header.packed();
        Bytes covered(packed.size() + header.length);
        std::copy_n(payload, header.length,
                    std::copy(packed.begin(), packed.end(), covered.begin()));
        return crc32.compute(covered);
    }
};

Coder::Coder() : d_stock(std::make_unique<Stock>()) {}

Coder::~Coder() = default;

Bytes Coder::encode(const Header& header, int stream, int count)
{
    const Header::Packed packed = header.packed();
    Bytes bytes(packed.begin(), packed.end());
    append(bytes, d_stock->crc16.compute(bytes), header_crc_bytes);
    Bytes bits = d_stock->convolve(bytes);
    bits.resize(count);
    for (int i = header_bits; i < count; ++i)
        bits[i] = bits[i - header_bits];
    scramble(bits, Noise(Noise::header, stream));
    return bits;
}

std::optional<Header> Coder::decode(std::vector<float>& soft, int count)
{
    std::array<float, header_bits> sums{};
    for (size_t stream = 0; stream < soft.size() / count; ++stream) {
        descramble(&soft[stream * count], count, Noise(Noise::header, stream));
        for (int i = 0; i < count; ++i)
            sums[i % header_bits] += soft[stream * count + i];
    }
    const Bytes bytes = d_stock->deconvolve(sums.data(), header_bytes);
    Header::Packed packed;
    std::copy_n(bytes.begin(), packed.size(), packed.begin());
    if (d_stock->crc16.compute(packed.data(), packed.size()) !=
        value_of(&bytes[packed.size()], header_crc_bytes))
        return std::nullopt;
    return Header::unpacked(packed);
}

Bytes Coder::encode(const Header& header, const uint8_t* payload, int count)
{
    Bytes bytes(payload, payload + header.length);
    append(bytes, d_stock->checksum(header, payload), crc_bytes);
    Bytes bits = header.fec == Fec::conv ? d_stock->convolve(bytes) : bits_of(bytes);
    bits.resize(count);
    scramble(bits, Noise(Noise::payload, header.sequence));
    return bits;
}

std::optional<Bytes> Coder::decode(const Header& header, std::vector<float>& soft)
{
    auto [bytes, whole] = guess(header, soft);
    if (!whole)
        return std::nullopt;
    return std::move(bytes);
}

std::pair<Bytes, bool> Coder::guess(const Header& header, std::vector<float>& soft)
{
    descramble(soft.data(), header.coded_bits(), Noise(Noise::payload, header.sequence));
    Bytes bytes;
    if (header.fec == Fec::conv) {
        bytes = d_stock->deconvolve(soft.data(), header.length + crc_bytes);
    } else {
        Bytes bits(header.coded_bits());
        std::transform(soft.begin(), soft.begin() + bits.size(), bits.begin(),
                       [](float value) { return value > 0; });
        bytes = bytes_of(bits);
    }
    const bool whole =
        d_stock->checksum(header, bytes.data()) == value_of(&bytes[header.length], crc_bytes);
    bytes.resize(header.length);
    return { std::move(bytes), whole };
}

} // namespace gr::mpdd::dsp
