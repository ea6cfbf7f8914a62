#include "pilots.h"

#include <algorithm>

namespace gr::mpdd {
namespace {

size_t item_size_of(dsp::Output output)
{
    return output == dsp::Output::bits  ? 1
           : output == dsp::Output::llr ? sizeof(float)
                                        : sizeof(gr_complex);
}

} // namespace

pilot_inserter::pilot_inserter(dsp::PilotLayout layout)
    : Base("mpdd_pilot_inserter", layout.streams(), layout.streams(), sizeof(gr_complex)),
      d_layout(std::move(layout))
{
    work_in_frames(data_symbols(), d_layout.frame().symbols());
}

int pilot_inserter::process(int room,
                            int available,
                            gr_vector_const_void_star& in,
                            gr_vector_void_star& out)
{
    const int size = d_layout.frame().symbols(), data = data_symbols();
    const int frames = std::min(room / size, available / data);
    const uint64_t written = nitems_written(0);
    for (int frame = 0; frame < frames; ++frame)
        for (int port = 0; port < d_layout.streams(); ++port)
            d_layout.insert(static_cast<uint32_t>(written / size + frame), port,
                            static_cast<const gr_complex*>(in[port]) + frame * data,
                            static_cast<gr_complex*>(out[port]) + frame * size);
    for (const auto& [port, tag] : d_tags)
        if (const int64_t index = tag.offset - nitems_read(0); index < frames * data)
            add_tag_at(port, written + rescaled(index, data, size), tag);
    consume_each(frames * data);
    return frames * size;
}

pilot_remover::pilot_remover(dsp::PilotLayout layout, dsp::Output output)
    : Base("mpdd_pilot_remover",
           layout.streams(),
           layout.streams(),
           item_size_of(output),
           item_size_of(output)),
      d_layout(std::move(layout)),
      d_width(output == dsp::Output::symbols ? 1 : d_layout.frame().constellation().bits()),
      d_counter(d_layout.frame())
{
    work_in_frames(d_layout.frame().symbols() * d_width, d_layout.data_symbols() * d_width);
}

int pilot_remover::process(int room,
                           int available,
                           gr_vector_const_void_star& in,
                           gr_vector_void_star& out)
{
    const int size = d_layout.frame().symbols() * d_width, data = d_layout.data_symbols() * d_width;
    const int frames = std::min(room / data, available / size);
    const size_t symbol_bytes = d_width * input_signature()->sizeof_stream_item(0);
    const uint64_t read = nitems_read(0);
    if (read == 0)
        d_counter = FrameCounter(d_layout.frame());
    auto tag = d_tags.cbegin();
    for (int frame = 0; frame < frames; ++frame, d_counter.advance()) {
        for (; tag != d_tags.cend() && tag->tag.offset < read + (frame + 1) * size; ++tag) {
            if (tag->tag.key == frame_key())
                d_counter.follow(tag->tag);
            add_tag_at(tag->port, nitems_written(0) + rescaled(tag->tag.offset - read, size, data),
                       tag->tag);
        }
        const std::vector<int>& places = d_layout.known(d_counter.index()).data_places;
        for (size_t port = 0; port < in.size(); ++port) {
            const char* from = static_cast<const char*>(in[port]) +
                               frame * d_layout.frame().symbols() * symbol_bytes;
            char* to = static_cast<char*>(out[port]) + frame * places.size() * symbol_bytes;
            for (const int place : places)
                to = std::copy_n(from + place * symbol_bytes, symbol_bytes, to);
        }
    }
    consume_each(frames * size);
    return frames * data;
}

} // namespace gr::mpdd
