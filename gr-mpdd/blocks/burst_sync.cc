#include "burst_sync.h"

#include "burst_messages.h"
#include "stream_format.h"
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <algorithm>
#include <utility>

namespace gr::mpdd {

burst_sync::burst_sync(const dsp::BurstFormat& format, int64_t rx, double false_alarm)
    : Base("mpdd_burst_sync",
           stream_count(rx, "rx_streams"),
           stream_count(rx, "rx_streams"),
           sizeof(gr_complex)),
      d_kernel(std::in_place, format, rx, false_alarm),
      d_false_alarm(false_alarm)
{
    work_in_frames(format.frame().symbols(), format.frame().symbols(), 16);
}

bool burst_sync::start()
{
    if (d_finished) { // The flowgraph runs again.
        const dsp::BurstFormat format = d_kernel->format();
        d_kernel.emplace(format, d_kernel->rx(), d_false_alarm);
        d_finished = false;
    }
    return Base::start();
}

bool burst_sync::input_ended() const
{
    for (int port = 0; port < d_kernel->rx(); ++port)
        if (detail()->input(port)->done() && detail()->input(port)->items_available() == 0)
            return true;
    return false;
}

/// It asks for nothing while it has frames to write, and for one call after the last sample.
void burst_sync::forecast(int, gr_vector_int& required)
{
    std::fill(required.begin(), required.end(), !d_segment && (d_finished || !input_ended()));
}

int burst_sync::process(int room,
                        int available,
                        gr_vector_const_void_star& in,
                        gr_vector_void_star& out)
{
    if (!d_segment) {
        if (input_ended()) {
            d_kernel->finish();
            d_finished = true;
        } else {
            d_kernel->push(typed(in, d_in).data(), available);
            consume_each(available);
        }
        d_segment = d_kernel->next();
    }
    const int size = d_kernel->format().frame().symbols();
    int made = 0;
    for (; d_segment && made + size <= room; made += size) {
        const size_t frames = d_segment->starts.size();
        for (size_t port = 0; port < out.size(); ++port)
            std::copy_n(&d_segment->symbols[(port * frames + d_frames_written) * size], size,
                        static_cast<gr_complex*>(out[port]) + made);
        write_tags(nitems_written(0) + made);
        if (++d_frames_written == frames) {
            d_frames_written = 0;
            d_segment = d_kernel->next();
        }
    }
    if (d_kernel->other_modulation() && !std::exchange(d_warned, true))
        d_logger->warn("bursts with {:d} bits a symbol are ignored, since the frame has {:s}",
                       *d_kernel->other_modulation(),
                       d_kernel->format().frame().constellation().name());
    return made;
}

void burst_sync::write_tags(uint64_t offset)
{
    const dsp::Segment& segment = *d_segment;
    const auto tag = [&](const pmt::pmt_t& key, const pmt::pmt_t& value) {
        add_item_tag(0, offset, key, value, alias_pmt());
    };
    const size_t frame = d_frames_written;
    if (frame == 0 ||
        segment.starts[frame] != segment.starts[frame - 1] + d_kernel->format().frame().samples())
        tag(frame_key(), pmt::from_uint64(segment.starts[frame]));
    if (frame > 0)
        return;
    if (!segment.state.paths.empty())
        tag(csi_key(), write_csi(segment.state));
    if (segment.opens_burst)
        tag(header_key(), write_header(segment.header));
    tag(report_key(), write_report(segment.report));
}

} // namespace gr::mpdd
