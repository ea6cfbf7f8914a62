#include "packet_radar.h"

#include "dsp/core/checks.h"
#include "packet_frames_message.h"
#include "radar_messages.h"
#include <gnuradio/io_signature.h>
#include <gnuradio/thread/thread.h>

namespace gr::mpdd {

packet_radar::packet_radar(std::unique_ptr<dsp::PacketRadar> kernel, int64_t packets)
    : gr::block(
          "mpdd_packet_radar", gr::io_signature::make(0, 0, 0), gr::io_signature::make(0, 0, 0)),
      d_kernel(std::move(kernel)),
      d_packets(dsp::in_range("packets", packets, 1, 4096))
{
    message_port_register_in(pmt::intern("frames"));
    set_msg_handler(pmt::intern("frames"), [this](const pmt::pmt_t& message) {
        // The scheduler would work through the whole queue before it stops.
        boost::this_thread::interruption_point();
        try {
            take(message);
        } catch (const std::exception& error) {
            if (d_logged.insert("refusal").second)
                d_logger->error("packets are ignored: {:s}", error.what());
        }
    });
    for (const char* port : { "targets", "map", "angle_map" })
        message_port_register_out(pmt::intern(port));
    if (const std::string warning = d_kernel->radar().angles_warning(); !warning.empty())
        d_logger->warn("{:s}", warning);
}

bool packet_radar::start()
{
    d_waiting.clear();
    d_last_time.reset();
    d_lost_samples = 0;
    return true;
}

/// A receiver counts only the samples that arrive, so a gap in `rx_time` is added to its count.
void packet_radar::follow_time(dsp::PacketFrames& packet, const pmt::pmt_t& time)
{
    if (!pmt::is_null(time)) {
        const RadioTime now = RadioTime::read(time, "rx_time");
        const double place = packet.start + packet.lead;
        if (d_last_time) {
            const auto& [then, last_place] = *d_last_time;
            const double seconds = now.seconds_since(then);
            const double lost =
                seconds * d_kernel->radar().options().sample_rate_hz - (place - last_place);
            if (lost > 0.1)
                d_lost_samples += lost;
            else if (lost < -1 && !d_waiting.empty()) // The clock was set back.
                estimate(d_waiting.size());
        }
        d_last_time = { now, place };
    }
    packet.start += d_lost_samples;
}

dsp::PacketRadar::Packets packet_radar::waiting(size_t count) const
{
    dsp::PacketRadar::Packets packets;
    for (size_t i = 0; i < count; ++i)
        packets.push_back(&d_waiting[i]);
    return packets;
}

void packet_radar::take(const pmt::pmt_t& message)
{
    dsp::PacketFrames packet = read_packet_frames(message);
    d_kernel->check(packet);
    follow_time(packet, pmt::dict_ref(message, pmt::intern("rx_time"), pmt::PMT_NIL));
    d_waiting.push_back(std::move(packet));
    if (!d_kernel->misfit(waiting(d_waiting.size())).empty())
        estimate(d_waiting.size() - 1);
    if (d_waiting.size() == d_packets)
        estimate(d_packets);
}

/// Of the first `count` packets that wait.
void packet_radar::estimate(size_t count)
{
    dsp::PacketRadarResult result;
    try {
        result = d_kernel->estimate(waiting(count));
    } catch (const std::exception&) {
        d_waiting.clear();
        throw;
    }
    d_waiting.erase(d_waiting.begin(), d_waiting.begin() + count);
    d_processed += result.frames;
    d_skipped += result.skipped_frames;

    std::string advice;
    for (const auto& [cause, warning] : result.warnings) {
        advice += (advice.empty() ? "" : ". ") + warning;
        if (d_logged.insert(cause).second)
            d_logger->warn("{:s}", warning);
    }
    const dsp::Radar& radar = d_kernel->radar();
    pmt::pmt_t targets = targets_message(radar, result, result.first_sample, d_skipped);
    for (const auto& [key, value] : { std::pair{ "advice", pmt::intern(advice) },
                                      { "packets", pmt::from_long(result.packets) },
                                      { "frames", pmt::from_long(result.frames) },
                                      { "time_s", pmt::from_double(result.time_s) } })
        targets = pmt::dict_add(targets, pmt::intern(key), value);
    message_port_pub(pmt::intern("targets"), targets);
    publish_maps(*this, radar, result, result.first_sample);
}

} // namespace gr::mpdd
