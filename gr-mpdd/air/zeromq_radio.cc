#include "zeromq_radio.h"

namespace gr::mpdd::air {
namespace {

/// How long a program's first socket waits for its others, so that all start at one sample.
constexpr std::chrono::seconds gathering(2);

} // namespace

ZeromqRadio::ZeromqRadio(NodeSettings settings, const Band& band, Log log, zmq::context_t& context)
    : Radio(std::move(settings), band, std::move(log)), d_samples(d_settings.streams)
{
    const auto open = [&](auto& ports, const std::vector<std::string>& addresses, const char* key) {
        for (const std::string& address : addresses) {
            try {
                d_ports.push_back(&ports.emplace_back(context, address));
            } catch (const zmq::error_t& error) {
                throw std::invalid_argument(dsp::text(
                    "nodes.", d_settings.name, ".zmq.", key, ": cannot use ", address, ": ",
                    error.what(),
                    error.num() == EADDRINUSE
                        ? "; the air listens at a radio's rx address, and the radio at its tx"
                        : ""));
            }
        }
    };
    open(d_senders, d_settings.tx_addresses, "tx");
    open(d_receivers, d_settings.rx_addresses, "rx");
    d_tx.emplace(d_settings, d_band, dsp::End::tx);
    d_rx.emplace(d_settings, d_band, dsp::End::rx);
}

void ZeromqRadio::watch(Watched& items)
{
    for (Port* port : d_ports)
        port->watch(items);
}

void ZeromqRadio::exchange(uint64_t now)
{
    for (SenderPort& port : d_senders)
        if (const std::optional<std::string> fault = port.exchange()) {
            ++d_status.bad_replies;
            warn(fault->find("limit") == std::string::npos ? "odd" : "huge", "a reply from ",
                 port.address(), " is dropped: it ", *fault);
        }
    for (ReceiverPort& port : d_receivers) {
        port.exchange();
        if (port.programs() > 1)
            warn("second", "a second program reads ", port.address(),
                 "; it gets nothing until the first leaves");
    }
    admit(now);
}

void ZeromqRadio::admit(uint64_t now)
{
    const auto any = [&](auto holds) { return std::any_of(d_ports.begin(), d_ports.end(), holds); };
    const bool stays = any([](Port* port) { return port->joined; });
    note_presence(stays, now);
    if (!any([](Port* port) { return port->connected() && !port->joined; }))
        return d_gathering_since.reset();
    d_gathering_since = d_gathering_since.value_or(Clock::now());
    if (any([](Port* port) { return !port->connected(); }) &&
        Clock::now() < *d_gathering_since + gathering)
        return;
    d_gathering_since.reset();
    if (!stays) {
        d_tx.emplace(d_settings, d_band, dsp::End::tx);
        d_rx.emplace(d_settings, d_band, dsp::End::rx);
    }
    note_presence(true, now);
    for (Port* port : d_ports) {
        if (!port->connected())
            say("goes on without ", port->address(), ", which its program has not opened");
        else if (stays && !port->joined)
            say(port->address(), " joined at sample ", now, ", later than its other sockets");
        port->joined = port->connected();
    }
}

size_t ZeromqRadio::ready(size_t most)
{
    size_t count = most;
    for (const SenderPort& port : d_senders)
        if (port.joined)
            count = std::min(count, d_tx->allowed(port.queued()));
    for (const ReceiverPort& port : d_receivers)
        if (port.joined && port.queued() >= ReceiverPort::most_queued)
            count = 0;
    if (paused() && count > 0) {
        d_status.state = NodeStatus::State::present;
        warn("resumed", "goes on");
    }
    return paused() ? most : count;
}

void ZeromqRadio::pause(double waited_s)
{
    d_status.state = NodeStatus::State::paused;
    ++d_status.stalls;
    const auto is_full = [](const Port& port) {
        return port.queued() >= ReceiverPort::most_queued;
    };
    const bool unread = std::any_of(d_receivers.begin(), d_receivers.end(), is_full);
    warn("stalled", "stalled: it has ", unread ? "read" : "sent", " nothing for ", waited_s,
         " s, so the others go on without it",
         unread ? "" : ". A transmitter must fill its gaps with zeros");
}

bool ZeromqRadio::sends() const
{
    return !paused() && std::any_of(d_senders.begin(), d_senders.end(), [](const Port& port) {
        return port.joined || (!port.connected() && port.queued() > 0);
    });
}

const Sample* const* ZeromqRadio::send(size_t count)
{
    if (!sends())
        return nullptr;
    const size_t needed = d_tx->needed(count);
    Sample* const* samples = d_samples.room(needed);
    for (size_t s = 0; s < d_senders.size(); ++s)
        d_senders[s].take(samples[s], needed);
    const uint64_t invalid = d_status.sent.invalid;
    const Sample* const* sent = d_tx->send(samples, count, d_status.sent);
    note_invalid(invalid);
    return sent;
}

bool ZeromqRadio::listens() const
{
    return !paused() && std::any_of(d_receivers.begin(), d_receivers.end(),
                                    [](const Port& port) { return port.joined; });
}

void ZeromqRadio::hear(Sample* const* samples, size_t count)
{
    const Chain::Heard heard = d_rx->hear(samples, count, d_status.heard);
    for (size_t s = 0; s < d_receivers.size(); ++s)
        if (d_receivers[s].joined)
            d_receivers[s].give(heard.samples[s], heard.count);
}

bool ZeromqRadio::drained() const
{
    return std::all_of(d_receivers.begin(), d_receivers.end(),
                       [](const Port& port) { return port.queued() == 0; });
}

} // namespace gr::mpdd::air
