#include "packet_codec.h"

#include "../core/checks.h"
#include "../estimation/pilot_pattern.h"
#include "../fec/scrambler.h"
#include <gnuradio/digital/crc.h>
#include <algorithm>
#include <array>
#include <numeric>

namespace gr::mpdd::dsp {
namespace {

constexpr int crc_bytes = 4, header_crc_bytes = 2;
constexpr std::array symbol_bits{ 1, 2, 4, 6 };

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

Bits bits_of(const Bytes& bytes)
{
    Bits bits(8 * bytes.size());
    for (size_t i = 0; i < bits.size(); ++i)
        bits[i] = bytes[i / 8] >> (7 - i % 8) & 1;
    return bits;
}

Bytes bytes_of(const Bits& bits)
{
    Bytes bytes(bits.size() / 8);
    for (size_t i = 0; i < bits.size(); ++i)
        bytes[i / 8] |= bits[i] << (7 - i % 8);
    return bytes;
}

TransportBlock header_block(int version)
{
    return { 8 * static_cast<int>(Header::packed_bytes(version) + header_crc_bytes),
             ConvolutionalCodec::default_rate, 1 };
}

std::vector<float> descrambled(const Header& header, const float* llrs)
{
    std::vector<float> plain(llrs, llrs + header.coded_bits());
    Scrambler(Scrambler::payload, header.sequence).descramble(plain.data(), plain.size());
    return plain;
}

} // namespace

void Header::check_version() const
{
    if (version > 1)
        return;
    const char* way_out =
        " in burst_format 1, which pilot_spacing implies; burst_format 2 takes any";
    require(code.header_rate() == 0, "fec", code.name(), "none or conv", way_out);
    require(bits_per_symbol <= symbol_bits.back(), "the frame's modulation",
            text(1 << bits_per_symbol, "qam"), "at most 64qam", way_out);
}

Bytes Header::packed() const
{
    const auto modulation =
        std::find(symbol_bits.begin(), symbol_bits.end(), bits_per_symbol) - symbol_bits.begin();
    Bytes bytes;
    append(bytes,
           version << 4 | (version == 1 ? code.header_id() << 2 | modulation : bits_per_symbol), 1);
    append(bytes, pilots, 1);
    append(bytes, length, 2);
    append(bytes, sequence, 4);
    if (version > 1) {
        append(bytes, code.header_rate() >> 8 << 4 | code.header_id(), 1);
        append(bytes, code.header_rate(), 1);
    }
    return bytes;
}

std::optional<Header> Header::unpacked(const Bytes& bytes)
{
    const int version = bytes.empty() ? 0 : bytes[0] >> 4;
    if (version < 1 || version > newest_version || bytes.size() != packed_bytes(version))
        return std::nullopt;
    const bool first = version == 1;
    const std::optional<Code> code =
        first ? Code::from_header(bytes[0] >> 2 & 3, 0)
              : Code::from_header(bytes[8] & 15, bytes[8] >> 4 << 8 | bytes[9]);
    const int width = first ? symbol_bits[bytes[0] & 3] : bytes[0] & 15;
    if (!code || bytes[1] == 0 || width == 0 || (!first && bytes[1] > PilotPattern::most_parts))
        return std::nullopt;
    return Header{ version,
                   static_cast<uint32_t>(value_of(&bytes[4], 4)),
                   static_cast<int>(value_of(&bytes[2], 2)),
                   *code,
                   width,
                   bytes[1] };
}

int Header::information_bits() const { return 8 * (length + crc_bytes); }

struct PacketCodec::Crcs
{
    gr::digital::crc crc32{ 32, 0x04c11db7, 0xffffffff, 0xffffffff, true, true };
    gr::digital::crc crc16{ 16, 0x1021, 0xffff, 0, false, false };
};

PacketCodec::PacketCodec() : d_crcs(std::make_unique<Crcs>()) {}

PacketCodec::~PacketCodec() = default;

Codec& PacketCodec::codec_of(const Code& code)
{
    std::unique_ptr<Codec>& codec = d_payload_codecs[code.header_id()];
    if (!codec)
        codec = code.make_codec();
    return *codec;
}

/// It covers the header too, so that a payload cannot pass under another's number.
uint64_t PacketCodec::checksum(const Header& header, const uint8_t* payload)
{
    const Bytes packed = header.packed();
    Bytes covered(packed.size() + header.length);
    std::copy_n(payload, header.length, std::copy(packed.begin(), packed.end(), covered.begin()));
    return d_crcs->crc32.compute(covered);
}

Bits PacketCodec::encode_header(const Header& header, int stream, int count)
{
    Bytes bytes = header.packed();
    append(bytes, d_crcs->crc16.compute(bytes), header_crc_bytes);
    Bits bits = d_header_codec.encode(bits_of(bytes), header_block(header.version));
    const int header_bits = static_cast<int>(bits.size());
    bits.resize(count);
    for (int i = header_bits; i < count; ++i)
        bits[i] = bits[i - header_bits];
    Scrambler(Scrambler::header, stream).scramble(bits);
    return bits;
}

std::optional<Header> PacketCodec::decode_header(int version, std::vector<float> llrs, int count)
{
    const int header_bits = ConvolutionalCodec::coded_bits(header_block(version));
    std::vector<float> sums(header_bits);
    for (size_t stream = 0; stream < llrs.size() / count; ++stream) {
        Scrambler(Scrambler::header, stream).descramble(&llrs[stream * count], count);
        for (int i = 0; i < count; ++i)
            sums[i % header_bits] += llrs[stream * count + i];
    }
    Decoding decoding;
    d_header_codec.decode(sums, header_block(version), decoding);
    const Bytes bytes = bytes_of(decoding.information);
    const Bytes packed(bytes.begin(), bytes.end() - header_crc_bytes);
    if (d_crcs->crc16.compute(packed.data(), packed.size()) !=
        value_of(&bytes[packed.size()], header_crc_bytes))
        return std::nullopt;
    return Header::unpacked(packed);
}

Bits PacketCodec::encode_payload(const Header& header, const uint8_t* payload, int count)
{
    Bytes bytes(payload, payload + header.length);
    append(bytes, checksum(header, payload), crc_bytes);
    Bits bits = codec_of(header.code).encode(bits_of(bytes), header.block());
    bits.resize(count);
    Scrambler(Scrambler::payload, header.sequence).scramble(bits);
    return bits;
}

DecodedPayload PacketCodec::decode_payload(const Header& header, const float* llrs, Decoding so_far)
{
    codec_of(header.code).decode(descrambled(header, llrs), header.block(), so_far);
    Bytes bytes = bytes_of(so_far.information);
    const bool crc_ok =
        checksum(header, bytes.data()) == value_of(&bytes[header.length], crc_bytes);
    bytes.resize(header.length);
    // A short code block can settle on another codeword, and only this CRC tells.
    std::vector<bool>& passed = so_far.passed;
    if (!crc_ok && std::find(passed.begin(), passed.end(), false) == passed.end())
        passed.assign(passed.size(), false);
    return { std::move(bytes), crc_ok, std::move(so_far) };
}

std::vector<float> PacketCodec::feedback(const Header& header,
                                         const float* llrs,
                                         const DecodedPayload& payload,
                                         int count)
{
    std::vector<float> priors(count);
    if (payload.crc_ok) {
        as_known(encode_payload(header, payload.bytes.data(), count).data(), count, priors.data());
        return priors;
    }
    priors =
        codec_of(header.code).feedback(descrambled(header, llrs), header.block(), payload.decoding);
    priors.resize(count, -INFINITY);
    Scrambler(Scrambler::payload, header.sequence).descramble(priors.data(), count);
    return priors;
}

std::vector<int> PacketCodec::block_edges(const Header& header)
{
    return codec_of(header.code).block_edges(header.block());
}

} // namespace gr::mpdd::dsp
