#include "impairments.h"

#include "dsp/core/checks.h"
#include "stream_format.h"
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <algorithm>
#include <thread>
#include <utility>

namespace gr::mpdd {

impairments::impairments(std::unique_ptr<dsp::Impairments> kernel)
    : Base("mpdd_impairments", kernel->streams(), kernel->streams(), sizeof(gr_complex)),
      d_kernel(std::move(kernel))
{
    const pmt::pmt_t port = pmt::intern("command");
    message_port_register_in(port);
    set_msg_handler(port, [this](const pmt::pmt_t& command) {
        update([&](dsp::ImpairmentSettings& settings) {
            for (const auto& [name, value] : fields_of(command)) {
                const bool number = pmt::is_real(value) || pmt::is_integer(value);
                dsp::require(number || pmt::is_null(value), name, pmt::write_string(value),
                             "a number, or nil for off");
                settings.named(name) = number ? std::optional(pmt::to_double(value)) : std::nullopt;
            }
        });
    });
}

bool impairments::update(const Edit& edit)
{
    try {
        d_kernel->update(edit);
        return true;
    } catch (const std::exception& error) {
        d_logger->error("change ignored: {:s}", error.what());
        return false;
    }
}

bool impairments::input_ended()
{
    for (int port = 0; port < d_kernel->streams(); ++port) {
        const gr::buffer_reader_sptr reader = detail()->input(port);
        const gr::thread::scoped_lock lock(*reader->mutex());
        if (reader->done() && reader->items_available() == 0)
            return true;
    }
    return false;
}

void impairments::forecast(int, gr_vector_int& required)
{
    std::fill(required.begin(), required.end(), d_kernel->held() && input_ended() ? 0 : 1);
}

int impairments::process(int room,
                         int available,
                         gr_vector_const_void_star& in,
                         gr_vector_void_star& out)
{
    // The kernel's counts go on through a restart of the flowgraph, and the stream's do not.
    const uint64_t read_before = d_kernel->inputs() - nitems_read(0);
    const uint64_t written_before = d_kernel->outputs() - nitems_written(0);
    const bool ended = available == 0 && input_ended();
    typed(in, d_in);
    typed(out, d_out);
    dsp::Impairments::Moved done{ 0, 0 };
    for (auto tag = d_tags.cbegin(); done.out < static_cast<size_t>(room);) {
        const int64_t first = d_kernel->outputs();
        const auto moved = d_kernel->advance(d_in.data(), d_out.data(), done, available - done.in,
                                             room - done.out, ended);
        if (moved.in + moved.out == 0)
            break;
        done.in += moved.in, done.out += moved.out;
        for (; tag != d_tags.cend() && tag->tag.offset + read_before < d_kernel->inputs(); ++tag)
            d_held_tags.emplace_back(*tag).tag.offset += read_before;
        for (; !d_held_tags.empty(); d_held_tags.pop_front()) {
            const PortTag& held = d_held_tags.front();
            const uint64_t place = std::max(d_kernel->output_of(held.tag.offset), first);
            if (place >= d_kernel->outputs())
                break;
            add_tag_at(held.port, place - written_before, held.tag);
            if (held.tag.key == frame_key() && !d_kernel->ideal() &&
                !std::exchange(d_warned_of_csi, true))
                d_logger->warn("mpdd_csi holds the paths and the noise, and none of these "
                               "impairments: a detector that relies on it corrects none of them");
        }
    }
    // It is held until a change has been worked out, and the scheduler would spin.
    if (done.in + done.out == 0)
        std::this_thread::sleep_for(std::chrono::microseconds(200));
    consume_each(static_cast<int>(done.in));
    return static_cast<int>(done.out);
}

} // namespace gr::mpdd
