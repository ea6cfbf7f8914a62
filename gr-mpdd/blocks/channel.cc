#include "channel.h"

#include "dsp/core/phase.h"
#include "dsp/emulator/cascade.h"
#include "dsp/core/size_limits.h"
#include "lookahead.h"
#include "stream_format.h"
#include <algorithm>
#include <chrono>

namespace gr::mpdd {

channel::channel(std::unique_ptr<dsp::Channel> kernel)
    : Base("mpdd_channel", kernel->tx(), kernel->rx(), sizeof(gr_complex)),
      d_kernel(std::move(kernel))
{
    const pmt::pmt_t port = pmt::intern("command");
    message_port_register_in(port);
    set_msg_handler(port, [this](const pmt::pmt_t& command) { obey(command, std::nullopt); });
    message_port_register_out(d_csi_port);
    message_port_register_out(d_scene_port);
}

void channel::set_lookahead(std::shared_ptr<Lookahead> lookahead,
                            std::function<void(uint64_t)> start_guide)
{
    d_lookahead = std::move(lookahead);
    d_start_guide = std::move(start_guide);
}

void channel::obey(const pmt::pmt_t& command, std::optional<uint64_t> tagged_sample)
{
    try {
        std::optional<uint64_t> at_sample = tagged_sample;
        Fields fields = fields_of(command);
        if (const auto given = fields.extract("at_sample"))
            at_sample = read_count(given.mapped(), "at_sample");
        const auto has = [&](const char* key) { return fields.count(key) > 0; };
        const bool of_scene = has("scenario") || has("overrides") || has("phases") || has("snr_db");
        if (d_lookahead) {
            Lookahead::Command order{ {}, {}, at_sample };
            if (of_scene) {
                order.fields = std::move(fields);
            } else {
                order.change = read_command(fields, d_kernel->rx(), d_kernel->tx());
                d_kernel->check(*order.change);
            }
            if (tagged_sample)
                d_lookahead->stage(std::move(order));
            else
                d_lookahead->post(std::move(order));
        } else if (d_interpreter && of_scene) {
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
    for (; !d_arriving.empty() && d_arriving.begin()->first <= offset;
         d_arriving.erase(d_arriving.begin()))
        d_upstream = d_arriving.begin()->second;
    const pmt::pmt_t csi = d_upstream ? csi_in_series(state) : write_csi(state);
    add_item_tag(0, offset, csi_key(), csi, alias_pmt());
    message_port_pub(d_csi_port, csi);
}

pmt::pmt_t channel::csi_in_series(const dsp::ChannelState& own)
{
    // 64-QAM starts to notice an error from here on.
    constexpr double notable_error = 1e-4;
    uint64_t before = 1;
    try {
        before = channels_of(d_upstream);
        d_kernel->set_place_in_series(before);
        dsp::ChannelState first = read_csi(d_upstream, d_kernel->tx(), std::nullopt);
        first.reference_sample += d_kernel->latency_samples();
        const dsp::Cascade both = dsp::cascade(first, own);
        if (both.model_error > notable_error && !std::exchange(d_warned_of_error, true))
            d_logger->warn("an exact mpdd_csi of the channels in series would pass the limit of "
                           "{:d} paths; it misses {:.1f} dB of the received power, which counts "
                           "as noise. Whole delays in the second channel are exact",
                           dsp::limits::max_paths, 10 * std::log10(both.model_error));
        return write_csi(both.state, before + 1);
    } catch (const std::invalid_argument& error) {
        if (!std::exchange(d_warned_of_refusal, true))
            d_logger->warn("mpdd_csi leaves out the channel before this one, so a detector will be "
                           "wrong: in series, {:s}",
                           error.what());
        return write_csi(own, before + 1);
    }
}

void channel::check_power()
{
    constexpr double notable_db = 3;
    const double off_db = 10 * std::log10(d_kernel->power_ratio().value_or(1));
    if (std::fabs(off_db) > notable_db && !std::exchange(d_warned_of_power, true))
        d_logger->warn("the input's power is {:+.1f} dB from signal_power_dbfs, and so is the SNR "
                       "from snr_db; state the input's power there, or say measured",
                       off_db);
}

/// For `mpdd_command` and `mpdd_csi`.
void channel::act_on(const gr::tag_t& tag, uint64_t first_sample)
{
    const uint64_t offset = tag.offset + d_kernel->latency_samples();
    if (tag.key == command_key())
        return obey(tag.value, first_sample + offset);
    // No earlier state is still on its way through the latency when the stream starts.
    const uint64_t from = tag.offset == 0 ? 0 : offset;
    d_arriving[from] = tag.value;
    d_kernel->schedule({ {}, 0, {}, first_sample + from });
}

int channel::process(int room,
                     int available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out)
{
    const size_t count = std::min(room, available);
    const uint64_t written = nitems_written(0), first_sample = d_kernel->next_sample() - written;
    const dsp::Channel::Listener changed = [&](size_t index) {
        announce(written + index, first_sample);
    };
    typed(in, d_in);
    typed(out, d_out);
    const auto deadline = std::chrono::steady_clock::now() + longest_call;
    const auto acts = [](const PortTag& each) {
        return each.tag.key == command_key() || each.tag.key == csi_key();
    };
    const Lookahead::Follower follower{
        [this](dsp::Change change) { d_kernel->schedule(std::move(change)); },
        [this](const pmt::pmt_t& scene) { message_port_pub(d_scene_port, scene); }
    };
    // A command cannot reach the samples that the look-ahead has let through.
    constexpr size_t longest_advance = 4096;
    size_t done = 0, cleared = 0;
    for (auto tag = d_tags.cbegin(); done < count;) {
        for (; tag != d_tags.cend() && (!acts(*tag) || tag->tag.offset <= written + done); ++tag)
            if (acts(*tag) && tag->tag.offset >= d_acted_to)
                act_on(tag->tag, first_sample);
        d_acted_to = written + done + 1;
        size_t end =
            tag == d_tags.cend() ? count : std::min<uint64_t>(count, tag->tag.offset - written);
        if (d_lookahead) {
            if (cleared == done) {
                // What is done goes downstream before the block waits or fails.
                cleared += d_lookahead->advance(std::min(end - done, longest_advance),
                                                done == 0 ? std::optional(deadline) : std::nullopt,
                                                follower);
            }
            if (cleared == done)
                break;
            end = cleared;
        }
        done = d_kernel->process_stretch(d_in.data(), d_out.data(), done, end, changed);
        if (done >= cleared && std::chrono::steady_clock::now() > deadline)
            break;
    }
    for (auto tag = d_tags.cbegin(); tag != d_tags.cend() && tag->tag.offset < written + done;
         ++tag) {
        const uint64_t offset = tag->tag.offset + d_kernel->latency_samples();
        if (tag->tag.key == frame_key())
            add_tag_at(0, offset, tag->tag);
        else if (!acts(*tag))
            add_tag_to_all(offset, tag);
    }
    check_power();
    consume_each(static_cast<int>(done));
    return static_cast<int>(done);
}

bool channel::start()
{
    d_arriving.clear();
    d_upstream.reset();
    d_kernel->set_place_in_series(0);
    // The last run's tag is gone with its buffers.
    d_kernel->schedule({});
    d_acted_to = 0;
    if (d_lookahead)
        d_lookahead->start(d_start_guide);
    return Base::start();
}

bool channel::stop()
{
    if (d_lookahead)
        d_lookahead->stop("the flowgraph has stopped");
    return true;
}

} // namespace gr::mpdd
