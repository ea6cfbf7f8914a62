#include "command_gate.h"

#include "dsp/core/checks.h"
#include "stream_format.h"
#include <algorithm>
#include <thread>

namespace gr::mpdd {
namespace {

/// The scheduler calls a block again at once if it has input and makes no output.
constexpr std::chrono::milliseconds pause{ 1 };
constexpr int waits_before_warning = 10000;

uint64_t checked_first_samples(int64_t samples)
{
    dsp::require(samples > 0, "first_samples", samples, "1 or more");
    return samples;
}

} // namespace

command_gate::command_gate(int64_t first_samples, int64_t streams)
    : Base("mpdd_command_gate", stream_count(streams), stream_count(streams), sizeof(gr_complex)),
      d_first_samples(checked_first_samples(first_samples)),
      d_open_until(d_first_samples)
{
    const pmt::pmt_t port = pmt::intern("command");
    message_port_register_in(port);
    set_msg_handler(port, [this](const pmt::pmt_t& command) { take(command); });
}

bool command_gate::start()
{
    d_open_until = d_first_samples;
    d_commands.clear();
    d_waits = 0;
    return Base::start();
}

void command_gate::take(const pmt::pmt_t& command)
{
    try {
        const Fields fields = fields_of(command);
        const auto given = fields.find("at_sample");
        if (given == fields.end())
            throw std::invalid_argument("it has no at_sample");
        d_open_until = read_count(given->second, "at_sample");
        // Any for later samples are outdated, as those of an earlier run are.
        d_commands.erase(d_commands.upper_bound(d_open_until), d_commands.end());
        d_commands.emplace(d_open_until, command);
    } catch (const std::exception& error) {
        d_logger->error("command ignored: {:s}", error.what());
    }
}

void command_gate::wait()
{
    if (d_waits < waits_before_warning && ++d_waits == waits_before_warning)
        d_logger->warn(
            "sample {:d} has long waited for a command. Check that the tuner's commands "
            "come here, that its frame is the radar's, that the radar gives estimates and "
            "skips no frame, and that first_samples covers the first estimate and the channel's "
            "latency",
            nitems_written(0));
    std::this_thread::sleep_for(pause);
}

int command_gate::process(int room,
                          int available,
                          gr_vector_const_void_star& in,
                          gr_vector_void_star& out)
{
    const uint64_t first = nitems_written(0);
    if (first >= d_open_until) {
        wait();
        return 0;
    }
    d_waits = 0;
    const uint64_t end = std::min(d_open_until, first + std::min(room, available));
    const int count = static_cast<int>(end - first);
    for (size_t port = 0; port < in.size(); ++port)
        std::copy_n(static_cast<const gr_complex*>(in[port]), count,
                    static_cast<gr_complex*>(out[port]));
    for (auto tag = d_tags.cbegin(); tag != d_tags.cend() && tag->tag.offset < end; ++tag)
        add_tag_at(tag->port, tag->tag.offset, tag->tag);
    for (; !d_commands.empty() && d_commands.begin()->first < end;
         d_commands.erase(d_commands.begin())) {
        const auto& [sample, command] = *d_commands.begin();
        if (sample < first && !std::exchange(d_warned_of_late, true))
            d_logger->warn("the command for sample {:d} came at sample {:d}, so this run may not "
                           "repeat; lower first_samples",
                           sample, first);
        add_item_tag(0, std::max(sample, first), command_key(), command, alias_pmt());
    }
    consume_each(count);
    return count;
}

} // namespace gr::mpdd
