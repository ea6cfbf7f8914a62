#include "packet_sink.h"

#include "burst_messages.h"
#include "stream_format.h"
#include <algorithm>

namespace gr::mpdd {
namespace {

/// Each of the detector's threads gets about so many symbols at a time: enough to be worth starting
/// it, and few enough that `stop` does not wait long.
constexpr int batch_symbols = 4096;

} // namespace

packet_sink::packet_sink(const dsp::BurstFormat& format,
                         const std::shared_ptr<dsp::Detector>& detector)
    : Base("mpdd_packet_sink", detector->rx(), 0, 0),
      d_format(format),
      d_rx(detector->rx()),
      d_batch_frames(detector->threads() *
                     std::max(batch_symbols / (d_rx * format.frame().symbols()), 1)),
      d_kernel(format, d_rx, dsp::llr_detector(format, detector))
{
    work_in_frames(format.frame().symbols(), format.frame().symbols());
    message_port_register_out(pmt::intern("packets"));
    message_port_register_out(pmt::intern("stats"));
}

dsp::PacketCounts packet_sink::counts() const
{
    const std::lock_guard lock(d_mutex);
    return d_counts;
}

void packet_sink::share_counts()
{
    const std::lock_guard lock(d_mutex);
    d_counts = d_kernel.counts();
}

bool packet_sink::stop()
{
    d_kernel.abandon();
    share_counts();
    return true;
}

void packet_sink::take_tag(const gr::tag_t& tag)
{
    if (tag.key == header_key()) {
        d_kernel.open(read_header(tag.value));
    } else if (tag.key == report_key()) {
        d_report = tag.value;
    } else if (tag.key == frame_key()) {
        d_next_start = read_count(tag.value, "mpdd_frame");
    } else if (tag.key == csi_key()) {
        try {
            d_kernel.set_channel(read_csi(tag.value, d_rx, d_format.streams()));
        } catch (const std::invalid_argument& error) {
            d_logger->error("frames are erased, for want of a channel: {:s}", error.what());
        }
    }
}

void packet_sink::publish(const dsp::DecodedPacket& packet)
{
    if (const auto& [bytes, crc_ok] = packet.payload; crc_ok)
        message_port_pub(pmt::intern("packets"),
                         pmt::cons(metadata_of(packet.header, d_report),
                                   pmt::init_u8vector(bytes.size(), bytes)));
    message_port_pub(pmt::intern("stats"), with_counts(d_report, d_kernel.counts()));
}

/// One call takes one batch: frames under one channel, up to the next tag.
int packet_sink::process(int, int available, gr_vector_const_void_star& in, gr_vector_void_star&)
{
    const dsp::Frame& frame = d_format.frame();
    int frames = std::min(available / frame.symbols(), d_batch_frames);
    for (const auto& [port, tag] : d_tags) {
        if (const int ahead = (tag.offset - nitems_read(0)) / frame.symbols(); ahead > 0)
            frames = std::min(frames, ahead);
        else if (port == 0 && frames > 0)
            take_tag(tag);
    }
    d_starts.clear();
    for (int i = 0; i < frames; ++i, d_next_start += frame.samples())
        d_starts.push_back(d_next_start);
    const auto packet = d_kernel.add(typed(in, d_in).data(), d_starts.data(), frames);
    share_counts();
    if (packet)
        publish(*packet);
    consume_each(frames * frame.symbols());
    return 0;
}

} // namespace gr::mpdd
