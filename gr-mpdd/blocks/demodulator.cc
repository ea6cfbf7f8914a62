#include "demodulator.h"

#include "dsp/core/taps.h"
#include "stream_format.h"
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <algorithm>

namespace gr::mpdd {

demodulator::demodulator(const dsp::Frame& frame, int64_t streams)
    : Base("mpdd_demodulator", stream_count(streams), stream_count(streams), sizeof(gr_complex)),
      d_frame(frame),
      d_modem(frame)
{
    // The detector spreads over its threads only the frames that wait here.
    work_in_frames(frame.samples(), frame.symbols(), 16);
}

void demodulator::forecast(int noutput_items, gr_vector_int& required)
{
    Base::forecast(noutput_items, required);
    // A tiny frame fits inside the channel's latency, so look past that for the first tag.
    if (nitems_read(0) == 0 && !detail()->input(0)->done())
        for (int& items : required)
            items = std::max(items, dsp::wide_early_taps + 1);
}

int demodulator::process(int room,
                         int available,
                         gr_vector_const_void_star& in,
                         gr_vector_void_star& out)
{
    const int symbols = d_frame.symbols(), samples = d_frame.samples();
    const uint64_t read = nitems_read(0);
    if (read == 0) {
        d_new_run = true;
        d_csi.reset();
        d_carried.clear();
    }

    int used = 0, made = 0;
    auto tag = d_tags.cbegin();
    while (made + symbols <= room && used + samples <= available) {
        const uint64_t start = read + used, symbol = nitems_written(0) + made;
        const uint64_t reach =
            std::max(start + samples, start == 0 ? dsp::wide_early_taps + 1ul : 0);
        const uint64_t restart = start < d_first_sample ? std::min(d_first_sample, start + samples)
                                                        : next_frame_tag(tag, start, reach);
        const bool whole = start >= d_first_sample && restart == reach;
        const uint64_t end = whole ? start + samples : restart;
        const uint64_t window = start + d_frame.prefix() - d_frame.advance();

        std::optional<gr::tag_t> csi_in_window;
        for (; tag != d_tags.cend() && tag->tag.offset < end; ++tag) {
            if (tag->tag.key == frame_key())
                d_new_run = true;
            else if (tag->tag.key == csi_key())
                (tag->tag.offset <= window ? d_csi : csi_in_window) = tag->tag;
            else if (whole)
                add_tag_at(tag->port, symbol + rescaled(tag->tag.offset - start, samples, symbols),
                           tag->tag);
            else
                d_carried.push_back(*tag);
        }
        if (whole) {
            for (size_t port = 0; port < in.size(); ++port)
                d_modem.demodulate(static_cast<const gr_complex*>(in[port]) + used,
                                   static_cast<gr_complex*>(out[port]) + made);
            write_waiting_tags(symbol, start + d_frame.prefix());
            made += symbols;
        }
        if (csi_in_window)
            d_csi = csi_in_window;
        used += static_cast<int>(end - start);
    }
    consume_each(used);
    return made;
}

void demodulator::write_waiting_tags(uint64_t symbol, uint64_t first_sample)
{
    if (d_new_run)
        add_item_tag(0, symbol, frame_key(), pmt::from_uint64(first_sample), alias_pmt());
    if (d_csi)
        add_tag_at(0, symbol, *d_csi);
    for (const auto& [port, tag] : d_carried)
        add_tag_at(port, symbol, tag);
    d_new_run = false;
    d_csi.reset();
    d_carried.clear();
}

} // namespace gr::mpdd
