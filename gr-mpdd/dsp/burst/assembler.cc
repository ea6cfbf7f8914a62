#include "assembler.h"

#include <utility>

namespace gr::mpdd::dsp {

void PacketAssembler::open(const Header& header)
{
    abandon();
    // A number that goes back, or far ahead, is a sender that has started again.
    const uint32_t skipped = header.sequence - d_header.sequence - 1;
    if (std::exchange(d_has_header, true) && skipped < 1 << 20)
        d_counts.lost += skipped;
    d_header = header;
    d_missing = d_format.data_frames(header);
    d_soft.clear();
}

void PacketAssembler::abandon() { d_counts.lost += std::exchange(d_missing, 0) > 0; }

std::optional<Bytes> PacketAssembler::add(const float* const* streams)
{
    if (!is_open())
        return std::nullopt;
    const int count = d_format.frame_bits() / d_format.streams();
    for (int t = 0; t < d_format.streams(); ++t)
        d_soft.insert(d_soft.end(), streams[t], streams[t] + count);
    if (--d_missing > 0)
        return std::nullopt;
    std::optional<Bytes> payload = d_coder.decode(d_header, d_soft);
    d_counts.good += payload.has_value();
    d_counts.lost += !payload;
    d_counts.crc_failures += !payload;
    return payload;
}

} // namespace gr::mpdd::dsp
