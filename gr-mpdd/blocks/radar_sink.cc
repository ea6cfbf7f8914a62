#include "radar_sink.h"

#include "radar_messages.h"
#include "stream_format.h"
#include <utility>

namespace gr::mpdd {
namespace {

/// A radio may be silent for this long at first, with its latency of up to a second.
constexpr double silent_start_s = 1.5;
/// A longer step of `rx_time` is a clock that was set, and no loss.
constexpr double longest_gap_s = 3600;

} // namespace

radar_sink::radar_sink(const dsp::BurstFormat& format,
                       const dsp::RadarOptions& radar,
                       const dsp::RadarReceiver::Options& options,
                       bool every_frame)
    : Base("mpdd_radar_sink", stream_count(options.rx_streams, "rx_streams"), 0, 0),
      d_kernel(format, radar, options),
      d_rate_hz(format.sample_rate_hz() * format.oversampling()),
      d_every_frame(every_frame),
      d_kept(2 * d_kernel.most_wanted()),
      d_samples(options.rx_streams)
{
    for (const char* port : { "targets", "map", "angle_map", "status" })
        message_port_register_out(pmt::intern(port));
}

bool radar_sink::start()
{
    d_job = {};
    d_kernel.reset();
    d_samples.assign(d_samples.size(), {});
    d_time.reset();
    d_warned = false;
    const std::lock_guard guard(d_lock_mutex);
    d_lock = {};
    return Base::start();
}

bool radar_sink::stop()
{
    if (d_job.valid())
        d_job.wait();
    return true;
}

int radar_sink::process(int, int available, gr_vector_const_void_star& in, gr_vector_void_star&)
{
    static const pmt::pmt_t time_key = pmt::intern("rx_time");
    const uint64_t read = nitems_read(0);
    // A call with `every_frame` takes one step or a few, which lets `stop` in.
    int count = d_every_frame ? std::min<int64_t>(available, d_kept / 2) : available;
    for (const PortTag& each : d_tags) {
        if (each.port != 0 || each.tag.key != time_key)
            continue;
        if (each.tag.offset == read)
            take_time(each.tag);
        else
            count = std::min<uint64_t>(count, each.tag.offset - read);
    }
    for (size_t port = 0; port < in.size(); ++port)
        d_samples[port].append(static_cast<const gr_complex*>(in[port]), count);
    advance();
    consume_each(count);
    return count;
}

/// Counts the samples that the tag shows to be lost, so that the latency and the lock hold.
void radar_sink::take_time(const gr::tag_t& tag)
{
    try {
        const RadioTime time = RadioTime::read(tag.value, "rx_time");
        const auto last = std::exchange(d_time, std::pair{ tag.offset, time });
        if (!last)
            return;
        const double passed_s = time.seconds_since(last->second);
        const double gap = std::round(passed_s * d_rate_hz - (tag.offset - last->first));
        if (gap > 0 && gap < longest_gap_s * d_rate_hz)
            d_samples.assign(d_samples.size(),
                             dsp::SampleBuffer(d_samples[0].end() + static_cast<int64_t>(gap)));
    } catch (const std::invalid_argument& error) {
        d_logger->error("the tag on sample {:d} is ignored: {:s}", tag.offset, error.what());
    }
}

void radar_sink::advance()
{
    const int64_t end = d_samples[0].end();
    if (d_job.valid() && d_job.wait_for(std::chrono::seconds(0)) == std::future_status::ready)
        d_job.get();
    while (!d_job.valid()) {
        const int64_t first = std::max(d_kernel.next(), d_samples[0].first()),
                      wanted = d_kernel.wanted();
        if (first + wanted > end)
            break;
        if (d_every_frame) {
            step(d_samples, first);
            continue;
        }
        const int64_t recent = std::max(first, end - d_kept);
        d_working.assign(d_samples.size(), dsp::SampleBuffer(recent));
        for (size_t port = 0; port < d_samples.size(); ++port)
            d_working[port].append(d_samples[port].at(recent), wanted);
        d_job = std::async(std::launch::async, [this, recent] { step(d_working, recent); });
    }
    for (dsp::SampleBuffer& each : d_samples)
        each.release(end - d_kept);
}

void radar_sink::step(const std::vector<dsp::SampleBuffer>& samples, int64_t first)
{
    const auto estimate = d_kernel.step(samples, first);
    publish_lock(first);
    if (!estimate)
        return;
    const dsp::Radar& kernel = d_kernel.radar();
    const auto& [result, sample, skipped_frames] = *estimate;
    if (result.at_max_targets && !std::exchange(d_warned_of_limit, true))
        d_logger->warn("{:s}", kernel.max_targets_warning());
    message_port_pub(pmt::intern("targets"),
                     targets_message(kernel, result, sample, skipped_frames));
    publish_maps(*this, kernel, result, sample);
}

void radar_sink::publish_lock(int64_t sample)
{
    const dsp::RadarLock& now = d_kernel.lock();
    bool changed = false;
    {
        const std::lock_guard guard(d_lock_mutex);
        changed = std::exchange(d_lock, now).state != now.state;
    }
    if (changed)
        message_port_pub(pmt::intern("status"), status());
    if (now.is_locked())
        d_warned = false;
    else if ((now.locks > 0 || sample > silent_start_s * d_rate_hz) &&
             !std::exchange(d_warned, true))
        d_logger->warn("the radar has no lock, and reports nothing: {:s}", now.reason());
}

pmt::pmt_t radar_sink::status() const
{
    const std::lock_guard guard(d_lock_mutex);
    const auto measured = [&](double value) {
        return d_lock.is_locked() ? pmt::from_double(value) : pmt::PMT_NIL;
    };
    return dictionary_of(
        { { "locked", pmt::from_bool(d_lock.is_locked()) },
          { "reason", d_lock.is_locked() ? pmt::PMT_NIL : pmt::intern(d_lock.reason()) },
          { "locks", pmt::from_uint64(d_lock.locks) },
          { "latency_samples", measured(d_lock.latency_samples) },
          { "leakage_db", measured(d_lock.leakage_db) },
          { "carrier_offset_hz", measured(d_lock.carrier_offset_hz) } });
}

} // namespace gr::mpdd
