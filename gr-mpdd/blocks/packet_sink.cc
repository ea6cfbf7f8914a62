#include "packet_sink.h"

#include "burst_messages.h"

namespace gr::mpdd {

packet_sink::packet_sink(const dsp::BurstFormat& format)
    : Base("mpdd_packet_sink", format.streams(), 0, 0, sizeof(float)),
      d_frame_bits(format.frame_bits() / format.streams()),
      d_kernel(format)
{
    work_in_frames(d_frame_bits, d_frame_bits);
    message_port_register_out(pmt::intern("packets"));
    message_port_register_out(pmt::intern("stats"));
}

dsp::PacketCounts packet_sink::counts() const
{
    const std::lock_guard lock(d_mutex);
    return d_kernel.counts();
}

bool packet_sink::stop()
{
    const std::lock_guard lock(d_mutex);
    d_kernel.abandon();
    return true;
}

void packet_sink::publish_stats()
{
    message_port_pub(pmt::intern("stats"), with_counts(d_report, d_kernel.counts()));
}

int packet_sink::process(int, int available, gr_vector_const_void_star& in, gr_vector_void_star&)
{
    const std::lock_guard lock(d_mutex);
    typed(in, d_in);
    auto tag = d_tags.cbegin();
    int used = 0;
    for (; used + d_frame_bits <= available; used += d_frame_bits) {
        for (; tag != d_tags.cend() && tag->tag.offset <= nitems_read(0) + used; ++tag) {
            if (tag->port == 0 && tag->tag.key == header_key())
                d_kernel.open(read_header(tag->tag.value));
            else if (tag->port == 0 && tag->tag.key == report_key())
                d_report = tag->tag.value;
        }
        const bool was_open = d_kernel.is_open();
        if (const std::optional<dsp::Bytes> payload = d_kernel.add(d_in.data()))
            message_port_pub(pmt::intern("packets"),
                             pmt::cons(metadata_of(d_kernel.header(), d_report),
                                       pmt::init_u8vector(payload->size(), *payload)));
        if (was_open && !d_kernel.is_open())
            publish_stats();
        for (const float*& stream : d_in)
            stream += d_frame_bits;
    }
    consume_each(used);
    return 0;
}

} // namespace gr::mpdd
