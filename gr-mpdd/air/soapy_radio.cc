#include "soapy_radio.h"

namespace gr::mpdd::air {

void SoapyRadio::check(const wire::Tuning& tuning) const
{
    const double low = d_band.sample_rate_hz * wire::least_rate,
                 high = d_band.sample_rate_hz * wire::most_rate;
    dsp::require(tuning.rate_hz >= low && tuning.rate_hz <= high, "the sample rate", tuning.rate_hz,
                 "from ", low, " to ", high, " in this scene");
    dsp::require(tuning.frequency_hz >= 0 && tuning.frequency_hz <= wire::most_frequency_hz,
                 "the frequency", tuning.frequency_hz, "from 0 to ", wire::most_frequency_hz);
    for (const double gain : tuning.gains_db)
        dsp::require(std::fabs(gain) <= wire::most_gain_db, "the gain", gain, "within ",
                     wire::most_gain_db, " dB");
}

void SoapyRadio::open(const wire::Request& request, wire::Descriptor& socket)
{
    dsp::in_range("the number of channels", request.channels, 1, d_settings.streams);
    for (const int32_t* each = request.antennas; each != request.antennas + request.channels;
         ++each) {
        dsp::in_range("a channel", *each, 0, d_settings.streams - 1);
        dsp::require(std::find(request.antennas, each, *each) == each, "a channel", *each,
                     "in a stream only once");
    }
    if (request.sends ? d_tx && d_tx->is_open() : d_rx.has_value())
        throw std::invalid_argument(dsp::text("another stream ",
                                              request.sends ? "sends" : "receives", " on node ",
                                              d_settings.name, " already"));
    if (request.sends && d_tx && d_tx->unsent() > 0)
        warn("unsent", "a new stream drops ", d_tx->unsent(),
             " samples that the last one left unsent; wait for END_BURST before closing a stream");
    if (request.sends)
        d_tx.emplace(d_settings, d_band, d_status, request, std::move(socket));
    else
        d_rx.emplace(d_settings, d_band, d_status, request, std::move(socket));
    ++d_streams[request.sends];
}

void SoapyRadio::serve(const wire::Request& request,
                       wire::Reply& reply,
                       wire::Descriptor& socket,
                       uint64_t now)
{
    // A program that has just closed a stream may be asking for it again.
    exchange(now);
    reply.channels = d_settings.streams;
    reply.rate_hz = d_band.sample_rate_hz;
    reply.carrier_hz = d_band.carrier_hz;
    reply.time_ns = std::llround(now * 1e9L / d_band.sample_rate_hz * clock_speed(d_settings));
    if (request.verb == wire::Verb::describe)
        return;
    check(request.tuning);
    if (request.verb == wire::Verb::open) {
        open(request, socket);
        reply.stream = d_streams[request.sends];
        return;
    }
    if (request.stream != d_streams[request.sends] || (request.sends ? !d_tx : !d_rx))
        throw std::invalid_argument("the stream is closed");
    const bool starts = request.verb == wire::Verb::activate;
    if (request.sends)
        d_tx->tune(request.tuning, now, starts);
    else if (starts)
        d_rx->activate(request, now);
    else if (request.verb == wire::Verb::deactivate)
        d_rx->deactivate();
    else
        d_rx->tune(request.tuning, now);
    exchange(now);
    if ((request.sends ? sends() : listens()) && overlap_of(request.tuning, d_band).width_hz == 0) {
        const std::string warning = dsp::text(
            "it is tuned to ", request.tuning.frequency_hz / 1e6, " MHz, and the air carries only ",
            d_band.carrier_hz / 1e6, " +/- ", d_band.sample_rate_hz / 2e6, " MHz, so ",
            request.sends ? "nobody hears it" : "it hears only noise");
        wire::put(reply.text, dsp::text("node ", d_settings.name, ": ", warning));
        warn(request.sends ? "tx band" : "rx band", warning);
    }
}

void SoapyRadio::watch(Watched& items)
{
    if (d_tx)
        d_tx->watch(items);
    if (d_rx)
        d_rx->watch(items);
}

void SoapyRadio::exchange(uint64_t now)
{
    if (d_tx && (d_tx->exchange(), d_tx->is_spent()))
        d_tx.reset();
    if (d_rx && (d_rx->exchange(), !d_rx->is_open()))
        d_rx.reset();
    const bool stays = d_status.state != NodeStatus::State::absent;
    note_presence((sends() && d_tx->is_open()) || listens() || (stays && d_rx), now);
}

size_t SoapyRadio::ready(size_t most)
{
    if (!d_settings.lockstep)
        return most;
    return d_rx && d_rx->is_full() ? 0 : d_tx ? d_tx->ready(most) : most;
}

void SoapyRadio::pause(double waited_s)
{
    const bool unread = d_rx && d_rx->is_full();
    ++d_status.stalls;
    warn("stalled", "stalled: it has ", unread ? "read nothing" : "left a burst unfinished",
         " for ", waited_s, " s, so the others go on without it");
    if (unread)
        d_rx->excuse();
    if (d_tx && d_tx->ready(1) == 0)
        d_tx->excuse();
}

const Sample* const* SoapyRadio::send(size_t count)
{
    const NodeStatus before = d_status;
    const Sample* const* sent = d_tx ? d_tx->send(count) : nullptr;
    note_invalid(before.sent.invalid);
    if (d_status.sent.clipped > before.sent.clipped)
        warn("tx clips", "what it sends clips at full scale, which is 1 for I and for Q");
    if (d_status.underflows > before.underflows)
        warn("underflow", "underflow: its samples ran out before the end of a burst");
    if (d_status.late_bursts > std::exchange(d_late_bursts, d_status.late_bursts))
        warn("late", "a burst came after its time, and is dropped");
    return sent;
}

void SoapyRadio::hear(Sample* const* samples, size_t count)
{
    const NodeStatus before = d_status;
    d_rx->hear(samples, count);
    if (d_status.heard.clipped > before.heard.clipped)
        warn("rx clips", "what it receives clips at full scale; lower its gain");
    if (d_status.overflows > before.overflows)
        warn("overflow", "overflow: it reads too slowly, and loses samples");
}

} // namespace gr::mpdd::air
