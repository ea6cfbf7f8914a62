#include "burst_sync.h"

#include "burst_messages.h"
#include "dsp/core/checks.h"
#include "packet_frames_message.h"
#include "stream_format.h"
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <algorithm>
#include <utility>

namespace gr::mpdd {
namespace {

/// Advice holds measured figures, so a long run could give ever new sentences.
constexpr size_t most_logged_advice = 32;

double radio_rate_hz(const dsp::BurstFormat& format)
{
    return format.sample_rate_hz() * format.oversampling();
}

} // namespace

burst_sync::burst_sync(const dsp::BurstFormat& format, const dsp::ReaderOptions& options)
    : Base("mpdd_burst_sync",
           stream_count(options.rx, "rx_streams"),
           stream_count(options.rx, "rx_streams"),
           sizeof(gr_complex)),
      d_kernel(std::in_place, format, options),
      d_clock(radio_rate_hz(format))
{
    work_in_frames(format.frame().symbols(), format.frame().symbols(), 16);
}

bool burst_sync::start()
{
    // A restart empties the buffers and counts from 0, after `unlock()` too: a new stream begins.
    if (d_finished || d_kernel->pushed() > 0) {
        const dsp::BurstFormat format = d_kernel->format();
        const dsp::ReaderOptions options = d_kernel->options();
        d_dropped_in_earlier_runs = d_preambles_dropped;
        d_kernel.emplace(format, options);
        d_clock = SampleClock(radio_rate_hz(format));
        d_segment.reset();
        d_frames_written = 0;
        d_finished = false;
    }
    return Base::start();
}

bool burst_sync::input_ended() const
{
    for (int port = 0; port < d_kernel->rx(); ++port)
        if (detail()->input(port)->done() && detail()->input(port)->items_available() == 0)
            return true;
    return false;
}

/// It asks for nothing while it has frames to write, and for one call after the last sample.
void burst_sync::forecast(int, gr_vector_int& required)
{
    std::fill(required.begin(), required.end(), !d_segment && (d_finished || !input_ended()));
}

int burst_sync::process(int room,
                        int available,
                        gr_vector_const_void_star& in,
                        gr_vector_void_star& out)
{
    if (!d_segment) {
        if (input_ended()) {
            d_kernel->finish();
            d_finished = true;
        } else {
            for (const auto& [port, tag] : d_tags)
                if (port == 0)
                    follow_time(tag);
            d_kernel->push(typed(in, d_in).data(), available);
            d_clock.release(d_kernel->first_held());
            consume_each(available);
        }
        next_segment();
    }
    const int size = d_kernel->format().frame().symbols();
    int made = 0;
    for (; d_segment && made + size <= room; made += size) {
        if (d_segment->starts.empty())
            write_failure(out, made);
        else
            write_frame(out, made);
        if (++d_frames_written >= d_segment->starts.size()) {
            d_frames_written = 0;
            next_segment();
        }
    }
    if (d_kernel->other_modulation() && !std::exchange(d_warned_of_modulation, true))
        d_logger->warn("bursts with {:d} bits a symbol are ignored, since the frame has {:s}",
                       *d_kernel->other_modulation(),
                       d_kernel->format().frame().constellation().name());
    return made;
}

void burst_sync::follow_time(const gr::tag_t& tag)
{
    static const pmt::pmt_t time_key = pmt::intern("rx_time"), rate_key = pmt::intern("rx_rate");
    const int64_t sample = tag.offset;
    try {
        if (tag.key == time_key) {
            d_clock.set_time(sample, std::nullopt); // The old time is void even if this one is bad.
            d_clock.set_time(sample, RadioTime::read(tag.value, "rx_time"));
        } else if (tag.key == rate_key) {
            const double rate_hz =
                pmt::is_uint64(tag.value) ? pmt::to_uint64(tag.value) : pmt::to_double(tag.value);
            dsp::check_rate("rx_rate", rate_hz);
            d_clock.set_rate(sample, rate_hz);
        }
    } catch (const std::exception& error) {
        if (!std::exchange(d_warned_of_tag, true))
            d_logger->warn("the {:s} tag on sample {:d} is ignored: {:s}",
                           pmt::symbol_to_string(tag.key), sample, error.what());
    }
}

void burst_sync::next_segment()
{
    d_segment = d_kernel->next();
    d_preambles_dropped = d_dropped_in_earlier_runs + d_kernel->preambles_dropped();
    if (!d_segment)
        return;
    log_advice(d_segment->report.advice);
    if (d_segment->header && d_segment->opens_burst)
        d_burst_time = time_of(d_segment->report);
}

void burst_sync::log_advice(const std::string& advice)
{
    if (advice.empty() || d_logged_advice.size() == most_logged_advice ||
        !d_logged_advice.insert(advice).second)
        return;
    d_logger->warn("{:s}", advice);
    if (d_logged_advice.size() == most_logged_advice)
        d_logger->warn("further advice is only in the stats messages");
}

std::optional<RadioTime> burst_sync::time_of(const dsp::BurstReport& report)
{
    // The start is measured on the pilots, and a burst can outlive an overflow before those.
    const dsp::BurstFormat& format = d_kernel->format();
    const int lead = (2 * format.chirp_samples() + format.frame().prefix()) * format.oversampling();
    const int64_t pilot = report.start_sample + lead;
    const std::optional<RadioTime> time = d_clock.time_at(pilot, report.start_fraction - lead);
    if (!time || time->seconds < 0)
        return std::nullopt;
    if (d_clock.rate_at(pilot) == format.oversampling() && !std::exchange(d_warned_of_rate, true))
        d_logger->warn("rx_time counts {:d} samples a second, since sample_rate_hz is 1 and no "
                       "rx_rate tag has come; set sample_rate_hz to the frame's rate",
                       format.oversampling());
    return time;
}

void burst_sync::write_frame(gr_vector_void_star& out, int place)
{
    const size_t frames = d_segment->starts.size(), size = d_kernel->format().frame().symbols();
    for (size_t port = 0; port < out.size(); ++port)
        std::copy_n(&d_segment->symbols[(port * frames + d_frames_written) * size], size,
                    static_cast<gr_complex*>(out[port]) + place);
    write_tags(nitems_written(0) + place);
}

void burst_sync::write_failure(gr_vector_void_star& out, int place)
{
    for (void* stream : out)
        std::fill_n(static_cast<gr_complex*>(stream) + place, d_kernel->format().frame().symbols(),
                    0);
    add_item_tag(0, nitems_written(0) + place, failure_key(),
                 write_report(*d_segment, time_of(d_segment->report), d_preambles_dropped),
                 alias_pmt());
}

void burst_sync::write_tags(uint64_t offset)
{
    const dsp::Segment& segment = *d_segment;
    const auto tag = [&](const pmt::pmt_t& key, const pmt::pmt_t& value) {
        add_item_tag(0, offset, key, value, alias_pmt());
    };
    const size_t frame = d_frames_written;
    if (frame == 0 ||
        segment.starts[frame] != segment.starts[frame - 1] + d_kernel->format().frame().samples())
        tag(frame_key(), pmt::from_uint64(segment.starts[frame]));
    if (frame > 0)
        return;
    if (segment.opens_burst)
        tag(header_key(), write_header(*segment.header));
    tag(csi_key(), write_csi(segment.csi));
    if (!segment.raw_frames.empty())
        tag(raw_frames_key(), pmt::init_c32vector(segment.raw_frames.size(), segment.raw_frames));
    if (segment.recording)
        tag(recording_key(), write_packet_frames(*segment.recording));
    tag(report_key(), write_report(segment, d_burst_time, d_preambles_dropped));
}

} // namespace gr::mpdd
