#pragma once

#include "../fec/convolutional.h"
#include <map>

namespace gr::mpdd::dsp {

using Bytes = std::vector<uint8_t>;

/// Physical-layer header: what a burst says of its payload.
struct Header
{
    static constexpr int newest_version = 2;
    static constexpr int max_length = 65535;

    int version = newest_version; ///< of the burst format
    uint32_t sequence = 0;
    int length = 0; ///< of the payload, in bytes
    Code code;
    int bits_per_symbol = 2;
    /// In format 1, the data frames between two pilot frames. In format 2, the pilots' share of
    /// each frame, in `PilotPattern::parts`.
    int pilots = 0;

    static size_t packed_bytes(int version) { return version == 1 ? 8 : 10; }
    /// Throws if format 1 is asked for what its header cannot say.
    void check_version() const;
    Bytes packed() const;
    /// Nothing if the version, the length or a field is not known.
    static std::optional<Header> unpacked(const Bytes& bytes);
    /// Of the payload and its CRC.
    int information_bits() const;
    int coded_bits() const { return code.coded_bits(information_bits(), bits_per_symbol); }
    TransportBlock block() const { return { information_bits(), code.rate(), bits_per_symbol }; }
};

/// The likeliest payload of a packet, right or wrong.
struct DecodedPayload
{
    Bytes bytes;
    bool crc_ok;
    Decoding decoding;
};

/// Channel coding of a header and a payload: cyclic redundancy check (CRC), FEC and scrambling. A
/// positive LLR means 1.
class PacketCodec
{
public:
    PacketCodec();
    ~PacketCodec();

    /// One stream's header, repeated to fill `count` bits.
    Bits encode_header(const Header& header, int stream, int count);
    /// From every stream's `count` LLRs, stacked. Nothing if the CRC fails.
    std::optional<Header> decode_header(int version, std::vector<float> llrs, int count);

    /// The payload, filled up to `count` bits.
    Bits encode_payload(const Header& header, const uint8_t* payload, int count);
    /// From the header's `coded_bits()` LLRs. Code blocks that passed `so_far` are kept.
    DecodedPayload decode_payload(const Header& header, const float* llrs, Decoding so_far = {});
    /// A-priori LLRs of `count` bits as they were sent, for a turbo round on a payload that was
    /// decoded from `llrs`. The filler is certain, and so is what has passed a CRC.
    std::vector<float>
    feedback(const Header& header, const float* llrs, const DecodedPayload& payload, int count);
    std::vector<int> block_edges(const Header& header);

private:
    struct Crcs;
    Codec& codec_of(const Code& code);
    uint64_t checksum(const Header& header, const uint8_t* payload);

    std::unique_ptr<Crcs> d_crcs;
    ConvolutionalCodec d_header_codec;
    std::map<int, std::unique_ptr<Codec>> d_payload_codecs; ///< by header id
};

} // namespace gr::mpdd::dsp
