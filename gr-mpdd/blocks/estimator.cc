#include "estimator.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <algorithm>
#include <utility>

namespace gr::mpdd {

estimator::estimator(std::unique_ptr<dsp::Estimator> kernel)
    : Base("mpdd_estimator", kernel->rx(), kernel->rx(), sizeof(gr_complex)),
      d_kernel(std::move(kernel)),
      d_size(d_kernel->layout().frame().symbols()),
      d_counter(d_kernel->layout().frame())
{
    work_in_frames(d_size, d_size, 16);
}

bool estimator::start()
{
    // A restart empties the buffers, so the frames that wait here are lost with those.
    for (d_kernel->finish(); d_kernel->has_next();)
        d_kernel->next();
    d_held_tags.clear();
    d_next_tags.clear();
    d_counter = FrameCounter(d_kernel->layout().frame());
    return Base::start();
}

bool estimator::input_ended() const
{
    for (int port = 0; port < d_kernel->rx(); ++port)
        if (detail()->input(port)->done() && detail()->input(port)->items_available() < d_size)
            return true;
    return false;
}

/// It asks for nothing while it has frames to write, as it has all that wait once the input ends.
void estimator::forecast(int, gr_vector_int& required)
{
    const bool writes = d_kernel->has_next() || (!d_held_tags.empty() && input_ended());
    std::fill(required.begin(), required.end(), writes ? 0 : d_size);
}

int estimator::process(int room,
                       int available,
                       gr_vector_const_void_star& in,
                       gr_vector_void_star& out)
{
    if (input_ended())
        d_kernel->finish();
    else if (!d_kernel->has_next() && available >= d_size)
        read_frames(std::min(available, room), in);
    int made = 0;
    for (; d_kernel->has_next() && made + d_size <= room; made += d_size)
        write_frame(made, out);
    return made;
}

void estimator::read_frames(int available, gr_vector_const_void_star& in)
{
    const auto deadline = std::chrono::steady_clock::now() + longest_call;
    std::vector<const gr_complex*> frame(in.size());
    auto tag = d_tags.cbegin();
    int used = 0;
    do {
        // Symbols before a new run that do not fill a frame are dropped.
        const uint64_t first = nitems_read(0) + used;
        const uint64_t end = next_frame_tag(tag, first, first + d_size);
        const bool whole = end == first + d_size;
        for (; tag != d_tags.cend() && tag->tag.offset < end; ++tag) {
            if (tag->tag.key == frame_key())
                d_counter.follow(tag->tag);
            // What an emulator or another estimator has said of the channel ends here.
            if (tag->tag.key == csi_key() || tag->tag.key == priors_key() ||
                (tag->tag.key == frame_key() && !whole))
                continue;
            d_next_tags.emplace_back(*tag).tag.offset = whole ? tag->tag.offset - first : 0;
        }
        if (whole) {
            for (size_t port = 0; port < in.size(); ++port)
                frame[port] = static_cast<const gr_complex*>(in[port]) + used;
            d_kernel->push(frame.data(), d_counter.start(), d_counter.index());
            d_counter.advance();
            d_held_tags.push_back(std::exchange(d_next_tags, {}));
        }
        used += static_cast<int>(end - first);
    } while (used + d_size <= available && std::chrono::steady_clock::now() < deadline);
    consume_each(used);
}

void estimator::write_frame(int place, gr_vector_void_star& out)
{
    const dsp::Estimator::Estimated frame = d_kernel->next();
    const uint64_t offset = nitems_written(0) + place;
    for (size_t port = 0; port < out.size(); ++port)
        std::copy_n(&frame.symbols[port * d_size], d_size,
                    static_cast<gr_complex*>(out[port]) + place);
    for (const auto& [port, tag] : d_held_tags.front())
        add_tag_at(port, offset + tag.offset, tag);
    d_held_tags.pop_front();
    if (frame.csi)
        add_item_tag(0, offset, csi_key(), write_csi(*frame.csi), alias_pmt());
    const std::vector<float>& priors = d_kernel->layout().known(frame.index).priors;
    add_item_tag(0, offset, priors_key(), pmt::init_f32vector(priors.size(), priors), alias_pmt());
}

} // namespace gr::mpdd
