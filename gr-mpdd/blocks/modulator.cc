#include "modulator.h"

#include "stream_format.h"
#include <algorithm>

namespace gr::mpdd {

modulator::modulator(const dsp::Frame& frame, int64_t streams)
    : Base("mpdd_modulator", stream_count(streams), stream_count(streams), sizeof(gr_complex)),
      d_frame(frame),
      d_modem(frame)
{
    work_in_frames(frame.symbols(), frame.samples());
}

int modulator::process(int room,
                       int available,
                       gr_vector_const_void_star& in,
                       gr_vector_void_star& out)
{
    const int symbols = d_frame.symbols(), samples = d_frame.samples();
    const int frames = std::min(room / samples, available / symbols);
    for (size_t port = 0; port < in.size(); ++port)
        for (int frame = 0; frame < frames; ++frame)
            d_modem.modulate(static_cast<const gr_complex*>(in[port]) + frame * symbols,
                             static_cast<gr_complex*>(out[port]) + frame * samples);

    const uint64_t written = nitems_written(0);
    if (written == 0 && frames > 0)
        add_item_tag(0, 0, frame_key(), pmt::PMT_T, alias_pmt());
    static const pmt::pmt_t start_key = pmt::intern("tx_sob"), time_key = pmt::intern("tx_time"),
                            end_key = pmt::intern("tx_eob");
    for (const auto& [port, tag] : d_tags) {
        const int64_t index = tag.offset - nitems_read(0);
        if (index >= frames * symbols)
            break;
        if (is_own(tag))
            continue;
        int64_t place = rescaled(index, symbols, samples);
        if (tag.key == start_key || tag.key == time_key)
            place = index / symbols * samples;
        else if (tag.key == end_key)
            place = (index / symbols + 1) * samples - 1;
        add_tag_at(port, written + place, tag);
    }
    consume_each(frames * symbols);
    return frames * samples;
}

} // namespace gr::mpdd
