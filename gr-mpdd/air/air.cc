#include "air.h"

#include "soapy_server.h"
#include "zeromq_radio.h"
#include <csignal>
#include <cstring>

namespace gr::mpdd::air {
namespace {

using Seconds = std::chrono::duration<double>;
using std::chrono::milliseconds;

/// Further behind the clock, the air gives that time up. A rush to catch up would drain the
/// transmitters' buffers.
constexpr Seconds most_lag(0.03);
/// So many samples go between two visits to the sockets.
constexpr size_t batch_samples = 2 * chunk_samples;
constexpr size_t most_messages = 1000;

} // namespace

class Air::Loop
{
public:
    Loop(Air& air, AirSettings settings, const std::vector<NodeSettings>& nodes);
    void run();

private:
    struct Node
    {
        std::unique_ptr<Radio> radio;
        Streams heard, silence;
        wire::Descriptor recording;
    };

    bool may_run();
    /// How far the clock lets time go.
    size_t due();
    size_t ready(size_t most);
    void pause_the_stalled();
    void render(size_t count);
    void deliver(Node& node, Sample* const* heard, size_t count);
    void record(Node& node, const Sample* const* heard, size_t count);
    void publish(bool ended);
    void wait(milliseconds most);

    Air& d_air;
    const AirSettings d_settings;
    zmq::context_t d_context;
    std::vector<Node> d_nodes;
    std::optional<SoapyServer> d_server;
    bool d_has_soapy = false, d_started = false;
    std::vector<Antennas> d_antennas;
    std::vector<Sample> d_interleaved;
    Watched d_watched;

    uint64_t d_now = 0, d_missed_deadlines = 0;
    /// A time of the clock, and the air's sample that belongs to it.
    Clock::time_point d_anchor;
    uint64_t d_anchor_sample = 0;
    Clock::time_point d_moved_at;
};

Air::Loop::Loop(Air& air, AirSettings settings, const std::vector<NodeSettings>& nodes)
    : d_air(air), d_settings(std::move(settings)), d_antennas(nodes.size())
{
    for (size_t n = 0; n < nodes.size(); ++n) {
        const auto fd = d_settings.recordings.find(n);
        d_nodes.push_back(
            { nullptr, Streams(nodes[n].streams), Streams(nodes[n].streams),
              wire::Descriptor(fd == d_settings.recordings.end() ? -1 : dup(fd->second)) });
        d_nodes[n].silence.zeros(chunk_samples);
    }
    // Each address takes a socket, and two for its monitor.
    d_context.set(zmq::ctxopt::max_sockets, 8 * wire::max_nodes * wire::max_channels);
    const Log log = [&air](const std::string& message) { air.log(message); };
    std::vector<SoapyRadio*> soapy;
    for (size_t n = 0; n < nodes.size(); ++n) {
        const NodeSettings& node = nodes[n];
        if (node.tx_addresses.empty() && node.rx_addresses.empty()) {
            auto radio = std::make_unique<SoapyRadio>(node, d_settings.band, log);
            soapy.push_back(radio.get());
            d_nodes[n].radio = std::move(radio);
        } else {
            d_nodes[n].radio = std::make_unique<ZeromqRadio>(node, d_settings.band, log, d_context);
        }
    }
    d_has_soapy = !soapy.empty();
    d_server.emplace(d_settings.folder, std::move(soapy));
}

bool Air::Loop::may_run()
{
    const auto any = [&](auto holds) { return std::any_of(d_nodes.begin(), d_nodes.end(), holds); };
    d_started = d_started || !any([](const Node& node) {
                    return node.radio->settings().awaited &&
                           node.radio->status().state == NodeStatus::State::absent;
                });
    // Without a clock to follow, time stands still while it would serve nobody.
    return d_started &&
           (d_has_soapy || any([](const Node& node) { return node.radio->listens(); }) ||
            (any([](const Node& node) { return static_cast<bool>(node.recording); }) &&
             any([](const Node& node) { return node.radio->sends(); })));
}

size_t Air::Loop::due()
{
    const uint64_t left = d_settings.end_sample.value_or(UINT64_MAX) - d_now;
    if (!d_settings.pace)
        return std::min<uint64_t>(batch_samples, left);
    const double rate_hz = *d_settings.pace * d_settings.band.sample_rate_hz;
    const Clock::time_point now = Clock::now();
    double behind = Seconds(now - d_anchor).count() * rate_hz - (d_now - d_anchor_sample);
    if (behind > most_lag.count() * rate_hz + 1) {
        ++d_missed_deadlines;
        d_anchor = now;
        d_anchor_sample = d_now;
        behind = 0;
    }
    // Smaller steps than a millisecond would cost more than they give.
    const bool worth_it = behind >= std::min<double>(1e-3 * rate_hz, batch_samples);
    return std::min<uint64_t>(worth_it ? std::min<double>(behind, batch_samples) : 0, left);
}

size_t Air::Loop::ready(size_t most)
{
    for (Node& node : d_nodes)
        most = node.radio->ready(std::max<size_t>(most, 1)) * (most > 0);
    return most;
}

void Air::Loop::pause_the_stalled()
{
    if (Clock::now() - d_moved_at < Seconds(d_settings.timeout_s))
        return;
    for (Node& node : d_nodes)
        if (node.radio->ready(1) == 0)
            node.radio->pause(d_settings.timeout_s);
}

void Air::Loop::record(Node& node, const Sample* const* heard, size_t count)
{
    const int streams = node.radio->settings().streams;
    d_interleaved.resize(streams * count);
    for (int s = 0; s < streams; ++s)
        for (size_t i = 0; i < count; ++i)
            d_interleaved[i * streams + s] = heard[s][i];
    const char* bytes = reinterpret_cast<const char*>(d_interleaved.data());
    for (size_t left = d_interleaved.size() * sizeof(Sample); left > 0;) {
        const ssize_t written = write(node.recording.fd(), bytes, left);
        if (written < 0) { // Its reader tells why it has gone.
            node.recording = wire::Descriptor();
            return;
        }
        bytes += written, left -= written;
    }
}

void Air::Loop::deliver(Node& node, Sample* const* heard, size_t count)
{
    Radio& radio = *node.radio;
    const NodeSettings& own = radio.settings();
    if (radio.listens() && radio.adds_noise())
        radio.hear(heard, count);
    if (node.recording || !radio.adds_noise())
        add_noise(heard, own.streams, d_now, count, own.noise_power, own.seed);
    if (node.recording)
        record(node, heard, count);
    if (radio.listens() && !radio.adds_noise())
        radio.hear(heard, count);
}

void Air::Loop::render(size_t count)
{
    for (size_t n = 0; n < d_nodes.size(); ++n) {
        Node& node = d_nodes[n];
        Antennas& antennas = d_antennas[n];
        antennas.sent = node.radio->send(count);
        if (!antennas.sent)
            antennas.sent = node.silence.room(count);
        else if (!is_silent(antennas.sent, node.radio->settings().streams, count))
            antennas.quiet_from = d_now + count;
        const bool wanted = node.radio->listens() || node.recording;
        antennas.heard = wanted ? node.heard.zeros(count) : nullptr;
    }
    for (Link& link : d_air.d_links)
        link.run(d_antennas, d_now, count, d_air.d_stopping);
    if (d_air.d_stopping)
        return;
    for (size_t n = 0; n < d_nodes.size(); ++n)
        if (d_antennas[n].heard)
            deliver(d_nodes[n], d_antennas[n].heard, count);
    d_now += count;
}

void Air::Loop::publish(bool ended)
{
    const std::lock_guard lock(d_air.d_mutex);
    AirStatus& status = d_air.d_status;
    status.sample = d_now;
    status.missed_deadlines = d_missed_deadlines;
    status.ended = ended;
    for (size_t n = 0; n < d_nodes.size(); ++n)
        status.nodes[n] = d_nodes[n].radio->status();
}

void Air::Loop::wait(milliseconds most)
{
    d_watched.files.clear();
    d_watched.flags.clear();
    d_server->watch(d_watched);
    for (Node& node : d_nodes)
        node.radio->watch(d_watched);
    poll(d_watched.files.data(), d_watched.files.size(), most.count());
    for (size_t i = 0; i < d_watched.files.size(); ++i)
        if (d_watched.files[i].revents && d_watched.flags[i])
            *d_watched.flags[i] = true;
}

void Air::Loop::run()
{
    d_anchor = d_moved_at = Clock::now();
    while (!d_air.d_stopping) {
        d_server->exchange(d_now);
        for (Node& node : d_nodes)
            node.radio->exchange(d_now);
        if (d_now == d_settings.end_sample) {
            const auto is_drained = [](const Node& node) { return node.radio->drained(); };
            publish(std::all_of(d_nodes.begin(), d_nodes.end(), is_drained) ||
                    Clock::now() - d_moved_at > Seconds(d_settings.timeout_s));
            wait(milliseconds(10));
            continue;
        }
        // A node that was paused may be back, and be the only one that listens.
        ready(1);
        const uint64_t before = d_now;
        const bool runs = may_run();
        const size_t wanted = runs ? due() : 0;
        for (size_t count; d_now < before + wanted && !d_air.d_stopping &&
                           (count = ready(std::min<size_t>(
                                before + wanted - d_now, chunk_samples - d_now % chunk_samples)));)
            render(count);
        if (!runs) {
            d_anchor = Clock::now();
            d_anchor_sample = d_now;
        }
        const bool held = runs && d_now == before && ready(1) == 0;
        if (held)
            pause_the_stalled();
        else
            d_moved_at = Clock::now();
        publish(false);
        if (d_now == before && (!runs || held))
            for (Link& link : d_air.d_links)
                link.catch_up();
        wait(milliseconds(d_now > before ? 0 : runs && !held ? 1 : 10));
    }
}

Air::Air(AirSettings settings,
         const std::vector<NodeSettings>& nodes,
         const std::vector<LinkSettings>& links)
{
    for (const LinkSettings& link : links)
        d_links.emplace_back(link, settings.band);
    d_status.nodes.resize(nodes.size());
    d_loop = std::make_unique<Loop>(*this, std::move(settings), nodes);
}

Air::~Air() { stop(); }

void Air::start()
{
    d_thread = std::thread([this] {
        // A signal would cut its waits short, and is for the main thread.
        sigset_t all;
        sigfillset(&all);
        pthread_sigmask(SIG_BLOCK, &all, nullptr);
        try {
            d_loop->run();
        } catch (const std::exception& error) {
            const std::lock_guard lock(d_mutex);
            d_status.failure = error.what();
            d_status.ended = true;
        }
    });
}

void Air::stop()
{
    d_stopping = true;
    if (d_thread.joinable())
        d_thread.join();
    d_loop.reset();
}

void Air::log(const std::string& message)
{
    const std::lock_guard lock(d_mutex);
    if (d_messages.size() < most_messages)
        d_messages.push_back(message);
}

AirStatus Air::status() const
{
    const std::lock_guard lock(d_mutex);
    return d_status;
}

std::vector<std::string> Air::take_messages()
{
    const std::lock_guard lock(d_mutex);
    return std::exchange(d_messages, {});
}

} // namespace gr::mpdd::air
