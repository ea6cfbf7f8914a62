#include "base.h"

#include "dsp/core/checks.h"
#include "dsp/core/size_limits.h"
#include "stream_format.h"
#include <gnuradio/io_signature.h>
#include <algorithm>

namespace gr::mpdd {

Base::Base(const std::string& name, int inputs, int outputs, size_t output_size, size_t input_size)
    : gr::block(name,
                gr::io_signature::make(inputs, inputs, input_size),
                gr::io_signature::make(outputs, outputs, output_size))
{
    set_tag_propagation_policy(TPP_DONT);
    reserve_output(0);
}

std::string Base::failure() const
{
    const std::lock_guard lock(d_failure_mutex);
    return d_failure;
}

bool Base::start()
{
    // The scheduler keeps each buffer's size as its maximum, and ignores the minimum of a block
    // that has a maximum. The next run's buffers would shrink to the default. The size was the
    // minimum, rounded down to whole frames.
    for (int port = 0; port < output_signature()->max_streams(); ++port)
        if (max_output_buffer(port) + output_multiple() > min_output_buffer(port))
            set_max_output_buffer(port, -1);
    d_tags.clear();
    d_tags_end = 0;
    const std::lock_guard lock(d_failure_mutex);
    d_failure.clear();
    return true;
}

void Base::work_in_frames(int items_in, int items_out, int frames_buffered)
{
    d_items_in = items_in;
    // The scheduler sizes the upstream buffer from these two, to at least two frames.
    set_output_multiple(items_out);
    set_relative_rate(static_cast<uint64_t>(items_out), static_cast<uint64_t>(items_in));
    // A buffer always keeps one item free, so it takes a frame more than it is to hold.
    reserve_output((frames_buffered + 1L) * items_out);
}

void Base::reserve_output(long items)
{
    // With default buffers the scheduler costs more than the kernels do. The setter for all ports
    // at once would print to stdout.
    for (int port = 0; port < output_signature()->max_streams(); ++port)
        set_min_output_buffer(port, std::max(65536L, items));
}

void Base::forecast(int, gr_vector_int& required)
{
    std::fill(required.begin(), required.end(), d_items_in);
}

int Base::stream_count(int64_t streams, const char* name)
{
    return dsp::in_range(name, streams, 1, dsp::limits::max_streams);
}

/// A block may take one frame of many in a call, so each tag is fetched once and kept until its
/// item has been consumed.
void Base::update_tags(size_t ports, int available)
{
    const uint64_t read = nitems_read(0), end = read + available;
    while (!d_tags.empty() && d_tags.front().tag.offset < read)
        d_tags.pop_front();
    const uint64_t first = std::max(read, d_tags_end);
    if (first >= end)
        return;
    d_tags_end = end;
    const size_t known = d_tags.size();
    for (size_t port = 0; port < ports; ++port) {
        get_tags_in_range(d_port_tags, port, first, end);
        for (const gr::tag_t& tag : d_port_tags)
            if (port == d_own_tags_port || !is_own(tag))
                d_tags.push_back({ static_cast<int>(port), tag });
    }
    const auto earlier = [](const PortTag& a, const PortTag& b) {
        return a.tag.offset < b.tag.offset;
    };
    if (!std::is_sorted(d_tags.begin() + known, d_tags.end(), earlier))
        std::stable_sort(d_tags.begin() + known, d_tags.end(), earlier);
}

int Base::general_work(int noutput_items,
                       gr_vector_int& ninput_items,
                       gr_vector_const_void_star& in,
                       gr_vector_void_star& out)
{
    try {
        const int available =
            in.empty() ? 0 : *std::min_element(ninput_items.begin(), ninput_items.end());
        if (!in.empty())
            update_tags(in.size(), available);
        return process(noutput_items, available, in, out);
    } catch (const std::exception& error) {
        // An error from Python carries its traceback on further lines.
        const std::string whole = error.what(), cause = whole.substr(0, whole.find('\n'));
        d_logger->error("{:s}; the stream ends here", cause);
        const std::lock_guard lock(d_failure_mutex);
        d_failure = cause;
        return WORK_DONE;
    }
}

uint64_t Base::next_frame_tag(TagIterator tag, uint64_t after, uint64_t before) const
{
    for (; tag != d_tags.end() && tag->tag.offset < before; ++tag)
        if (tag->tag.offset > after && tag->tag.key == frame_key())
            return tag->tag.offset;
    return before;
}

bool Base::is_own(const gr::tag_t& tag) { return tag.key == frame_key() || tag.key == csi_key(); }

void Base::add_tag_at(int port, uint64_t offset, gr::tag_t tag)
{
    tag.offset = offset;
    add_item_tag(port, tag);
}

void Base::add_tag_to_all(uint64_t offset, TagIterator tag)
{
    for (auto other = tag; other != d_tags.begin() && (--other)->tag.offset == tag->tag.offset;)
        if (other->port != tag->port && other->tag.key == tag->tag.key &&
            pmt::equal(other->tag.value, tag->tag.value))
            return;
    for (int port = 0; port < output_signature()->max_streams(); ++port)
        add_tag_at(port, offset, tag->tag);
}

} // namespace gr::mpdd
