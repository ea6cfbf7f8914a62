#include "radar.h"

#include "radar_messages.h"
#include "stream_format.h"
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <algorithm>

namespace gr::mpdd {

radar::radar(const dsp::Frame& frame,
             const dsp::RadarOptions& options,
             int64_t tx,
             int64_t rx,
             std::optional<double> noise_power,
             bool every_frame)
    : Base("mpdd_radar", stream_count(tx, "tx_streams") + stream_count(rx, "rx_streams"), 0, 0),
      d_kernel(frame, options, tx, rx),
      d_tx(static_cast<int>(tx)),
      d_rx(static_cast<int>(rx)),
      d_every_frame(every_frame),
      d_starts(d_kernel.back_to_back(options.frames)),
      d_length(d_starts.size() * frame.symbols()),
      d_filling((tx + rx) * d_length),
      d_working(d_filling.size())
{
    d_own_tags_port = d_tx;
    set_noise_power(noise_power);
    message_port_register_out(pmt::intern("targets"));
    message_port_register_out(pmt::intern("map"));
    message_port_register_out(pmt::intern("angle_map"));
    if (const std::string warning = d_kernel.angles_warning(); !warning.empty())
        d_logger->warn("{:s}", warning);
}

void radar::set_noise_power(std::optional<double> noise_power)
{
    dsp::check_noise_power(noise_power.value_or(0));
    d_noise_power = noise_power.value_or(-1);
}

/// The scheduler gives no call at the end of a stream, and listeners stop with this block. So one
/// item is held back, which earns a last call in which the last estimate can finish.
void radar::forecast(int, gr_vector_int& required)
{
    bool ended = false;
    for (size_t port = 0; port < required.size(); ++port)
        ended |=
            detail()->input(port)->done() && detail()->input(port)->items_available() <= d_held;
    std::fill(required.begin(), required.end(), d_held + !ended);
}

bool radar::start()
{
    d_skipped += d_filled / d_kernel.frame().symbols();
    d_filled = d_held = 0;
    d_first_sample = d_kernel.frame().prefix();
    return Base::start();
}

bool radar::stop()
{
    if (d_job.valid())
        d_job.wait();
    return true;
}

void radar::restart(const gr::tag_t& tag)
{
    d_skipped += d_filled / d_kernel.frame().symbols();
    d_filled = 0;
    try {
        d_first_sample = read_count(tag.value, "its value");
    } catch (const std::invalid_argument& error) {
        d_logger->error("mpdd_frame on symbol {:d} gives no time: {:s}", tag.offset, error.what());
    }
}

int radar::process(int, int available, gr_vector_const_void_star& in, gr_vector_void_star&)
{
    const uint64_t read = nitems_read(0);
    if (available <= d_held) {
        if (d_job.valid())
            d_job.get();
        d_held = 0;
        return WORK_DONE;
    }

    int used = d_held;
    for (auto tag = d_tags.cbegin(); used < available;) {
        for (; tag != d_tags.cend() && tag->tag.offset <= read + used; ++tag)
            if (tag->tag.offset == read + used && tag->tag.key == frame_key())
                restart(tag->tag);
        const uint64_t end = next_frame_tag(
            tag, read + used, read + std::min<uint64_t>(available, used + d_length - d_filled));
        const int count = static_cast<int>(end - read) - used;
        for (size_t port = 0; port < in.size(); ++port)
            std::copy_n(static_cast<const gr_complex*>(in[port]) + used, count,
                        &d_filling[port * d_length + d_filled]);
        used += count;
        d_filled += count;
        if (d_filled == d_length) {
            hand_over();
            // Returning between estimates lets `stop` in.
            if (d_every_frame)
                break;
        }
    }
    d_held = 1;
    consume_each(used - 1);
    return used;
}

void radar::hand_over()
{
    const bool busy =
        d_job.valid() && d_job.wait_for(std::chrono::seconds(0)) != std::future_status::ready;
    if (busy && !d_every_frame) {
        d_skipped += d_starts.size();
    } else {
        if (d_job.valid())
            d_job.get();
        d_filling.swap(d_working);
        d_job = std::async(std::launch::async, &radar::estimate, this, d_first_sample);
    }
    d_filled = 0;
    d_first_sample += d_starts.size() * d_kernel.frame().samples();
}

void radar::estimate(uint64_t first_sample)
{
    const double noise = d_noise_power;
    const dsp::RadarResult result =
        d_kernel.estimate(d_working.data(), &d_working[d_tx * d_length], d_tx, d_rx, d_starts,
                          noise < 0 ? std::nullopt : std::optional(noise));
    if (!result.usable && !d_warned)
        d_logger->warn(
            "the frames at sample {:d} are all zeros or hold NaN; such frames give no targets",
            first_sample);
    d_warned = !result.usable;
    if (result.at_max_targets && !std::exchange(d_warned_of_limit, true))
        d_logger->warn("{:s}", d_kernel.max_targets_warning());
    d_processed += d_starts.size();
    message_port_pub(pmt::intern("targets"),
                     targets_message(d_kernel, result, first_sample, d_skipped));
    publish_maps(*this, d_kernel, result, first_sample);
}

} // namespace gr::mpdd
