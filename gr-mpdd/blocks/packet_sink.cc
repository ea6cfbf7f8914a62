#include "packet_sink.h"

#include "dsp/core/checks.h"
#include "dsp/core/size_limits.h"
#include "packet_frames_message.h"
#include "stream_format.h"
#include <gnuradio/block_registry.h>
#include <algorithm>
#include <thread>

namespace gr::mpdd {
namespace {

/// Each of the detector's threads gets about so many symbols at a time: enough to be worth starting
/// it, and few enough that `stop` does not wait long.
constexpr int batch_symbols = 4096;

/// GNU Radio reads a queue's size without its lock, so a reading that meets a change can be wild.
/// A second one must agree.
bool is_full(gr::basic_block& subscriber, const pmt::pmt_t& port, size_t length)
{
    if (subscriber.nmsgs(port) < length)
        return false;
    std::this_thread::yield();
    return subscriber.nmsgs(port) >= length;
}

} // namespace

packet_sink::packet_sink(const dsp::BurstFormat& format,
                         const std::shared_ptr<dsp::Detector>& detector,
                         int64_t queue_length,
                         int64_t turbo_rounds)
    : Base("mpdd_packet_sink", detector->rx(), 0, 0),
      d_format(format),
      d_rx(detector->rx()),
      d_batch_frames(detector->threads() *
                     std::max(batch_symbols / (d_rx * format.frame().symbols()), 1)),
      d_queue_length(dsp::in_range("queue_length", queue_length, 1, INT32_MAX)),
      d_kernel(format, d_rx, dsp::llr_detector(format, detector), turbo_rounds)
{
    work_in_frames(format.frame().symbols(), format.frame().symbols());
    message_port_register_out(pmt::intern("packets"));
    message_port_register_out(pmt::intern("stats"));
    message_port_register_out(pmt::intern("frames"));
}

dsp::PacketCounts packet_sink::counts() const
{
    const std::lock_guard lock(d_mutex);
    return d_counts;
}

DroppedMessages packet_sink::dropped() const
{
    const std::lock_guard lock(d_mutex);
    return d_dropped;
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
        d_kernel.set_interferers(interferers_of(d_report));
    } else if (tag.key == raw_frames_key()) {
        d_kernel.add_raw_frames(pmt::c32vector_elements(tag.value));
    } else if (tag.key == recording_key()) {
        d_kernel.set_recording(read_packet_frames(tag.value));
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

/// As `message_port_pub`, whose queues have no bound. A slow subscriber costs the others nothing.
void packet_sink::offer(const char* port,
                        const pmt::pmt_t& message,
                        uint64_t& dropped,
                        size_t most_waiting)
{
    bool missed = false;
    for (pmt::pmt_t rest = message_subscribers(pmt::intern(port)); pmt::is_pair(rest);
         rest = pmt::cdr(rest)) {
        const gr::basic_block_sptr subscriber =
            ::global_block_registry.block_lookup(pmt::caar(rest));
        const pmt::pmt_t input = pmt::cdar(rest);
        if (is_full(*subscriber, input, most_waiting))
            missed = true;
        else
            subscriber->post(input, message);
    }
    if (missed && dropped == 0)
        d_logger->warn("{:s} are dropped, and dropped() counts them: a block that takes them has "
                       "the queue_length of {:d} waiting",
                       port, most_waiting);
    const std::lock_guard lock(d_mutex);
    dropped += missed;
}

void packet_sink::publish_stats(const pmt::pmt_t& report)
{
    offer("stats", with_counts(report, d_kernel.counts(), d_dropped), d_dropped.stats,
          d_queue_length);
}

/// These messages are large, so their queue is bounded in bytes too.
void packet_sink::publish_frames(const dsp::PacketFrames& frames)
{
    static const pmt::pmt_t time_key = pmt::intern("rx_time");
    pmt::pmt_t message = write_packet_frames(frames);
    if (pmt::dict_has_key(d_report, time_key))
        message = pmt::dict_add(message, time_key, pmt::dict_ref(d_report, time_key, pmt::PMT_NIL));
    const size_t bytes = (frames.sent.size() + frames.received.size()) * sizeof(dsp::Sample);
    offer("frames", message, d_dropped.frames,
          std::clamp<size_t>(dsp::limits::max_queued_bytes / bytes, 1, d_queue_length));
}

void packet_sink::publish(const dsp::DecodedPacket& packet)
{
    if (const dsp::Bytes& bytes = packet.payload.bytes; packet.payload.crc_ok)
        offer("packets",
              pmt::cons(metadata_of(packet.header, d_report),
                        pmt::init_u8vector(bytes.size(), bytes)),
              d_dropped.packets, d_queue_length);
    if (packet.frames)
        publish_frames(*packet.frames);
    publish_stats(d_report);
}

/// One call takes one batch: frames under one channel, up to the next tag.
int packet_sink::process(int, int available, gr_vector_const_void_star& in, gr_vector_void_star&)
{
    const dsp::Frame& frame = d_format.frame();
    int frames = std::min(available / frame.symbols(), d_batch_frames);
    for (const auto& [port, tag] : d_tags) {
        if (const int ahead = (tag.offset - nitems_read(0)) / frame.symbols(); ahead > 0) {
            frames = std::min(frames, ahead);
            break;
        } else if (port == 0 && frames > 0 && tag.key == failure_key()) {
            publish_stats(tag.value);
            consume_each(frame.symbols());
            return 0;
        } else if (port == 0 && frames > 0) {
            take_tag(tag);
        }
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
