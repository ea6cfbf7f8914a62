#pragma once

#include "format.h"

namespace gr::mpdd::dsp {

struct PacketCounts
{
    uint64_t good = 0;
    uint64_t lost = 0;         ///< damaged, cut short, or missing from the sequence
    uint64_t crc_failures = 0; ///< those of the lost ones that arrived whole, but damaged
};

/// Gathers a burst's soft bits into a packet, and counts the packets.
class PacketAssembler
{
public:
    explicit PacketAssembler(const BurstFormat& format) : d_format(format) {}

    const BurstFormat& format() const { return d_format; }

    /// Starts a packet. One that was still open is lost.
    void open(const Header& header);
    /// Counts an open packet as lost.
    void abandon();
    bool is_open() const { return d_missing > 0; }
    const Header& header() const { return d_header; }

    /// Takes one frame's soft bits from each stream. After the last frame, it returns the payload
    /// if the CRC holds.
    std::optional<Bytes> add(const float* const* streams);

    const PacketCounts& counts() const { return d_counts; }

private:
    BurstFormat d_format;
    Coder d_coder;
    Header d_header;
    bool d_has_header = false;
    int d_missing = 0; ///< frames
    std::vector<float> d_soft;
    PacketCounts d_counts;
};

} // namespace gr::mpdd::dsp
