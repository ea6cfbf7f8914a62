#include "channel.h"

#include <algorithm>

namespace gr::mpdd {

channel::channel(std::unique_ptr<dsp::Channel> kernel)
    : Base("mpdd_channel", kernel->tx(), kernel->rx(), sizeof(gr_complex)),
      d_kernel(std::move(kernel))
{
    const pmt::pmt_t port = pmt::intern("command");
    message_port_register_in(port);
    set_msg_handler(port, [this](const pmt::pmt_t& command) { obey(command, std::nullopt); });
    message_port_register_out(d_csi_port);
    message_port_register_out(pmt::intern("scene"));
}

void channel::obey(const pmt::pmt_t& command, std::optional<uint64_t> at_sample)
{
    try {
        Fields fields = fields_of(command);
        if (const auto given = fields.extract("at_sample"))
            at_sample = read_count(given.mapped(), "at_sample");
        const auto has = [&](const char* key) { return fields.count(key) > 0; };
        if (d_interpreter &&
            (has("scenario") || has("overrides") || has("phases") || has("snr_db"))) {
            d_interpreter(fields, at_sample);
            d_kernel->ask_guide(at_sample);
        } else {
            dsp::Change change = read_command(fields, d_kernel->rx(), d_kernel->tx());
            change.at_sample = at_sample;
            d_kernel->schedule(std::move(change));
        }
    } catch (const std::exception& error) {
        d_logger->error("command ignored: {:s}", error.what());
    }
}

/// The tag counts in stream offsets, which start at 0 where the kernel's count is `first_sample`.
void channel::announce(uint64_t offset, uint64_t first_sample)
{
    dsp::ChannelState state = d_kernel->state();
    if (state.reference_sample < first_sample) {
        const uint64_t elapsed = first_sample - state.reference_sample;
        for (dsp::Path& path : state.paths) {
            const dsp::Phase step = dsp::phase_step(path.doppler_hz, state.sample_rate_hz);
            for (dsp::Complex& gain : path.gain)
                gain *= dsp::phasor(step * elapsed);
        }
    }
    state.reference_sample -= std::min(state.reference_sample, first_sample);
    const pmt::pmt_t csi = write_csi(state);
    add_item_tag(0, offset, csi_key(), csi, alias_pmt());
    message_port_pub(d_csi_port, csi);
}

int channel::process(int room,
                     int available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out)
{
    const int count = std::min(room, available);
    const uint64_t written = nitems_written(0), first_sample = d_kernel->next_sample() - written;
    for (auto tag = d_tags.cbegin(); tag != d_tags.cend() && tag->tag.offset < written + count;
         ++tag) {
        const uint64_t offset = tag->tag.offset + d_kernel->latency_samples();
        if (tag->tag.key == frame_key())
            add_tag_at(0, offset, tag->tag);
        else if (tag->tag.key == command_key())
            obey(tag->tag.value, first_sample + offset);
        else if (tag->tag.key != csi_key())
            add_tag_to_all(offset, tag);
    }
    const auto changed = [&](size_t index) { announce(written + index, first_sample); };
    d_kernel->process(typed(in, d_in).data(), typed(out, d_out).data(), count, changed);
    consume_each(count);
    return count;
}

bool channel::start()
{
    // A flowgraph that runs again has new buffers, without the old tag.
    d_kernel->schedule({});
    return Base::start();
}

} // namespace gr::mpdd
