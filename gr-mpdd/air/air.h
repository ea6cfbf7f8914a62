#pragma once

#include "link.h"
#include <map>
#include <thread>

namespace gr::mpdd::air {

struct AirSettings
{
    Band band;
    std::string folder; ///< for the Soapy driver's socket
    /// The most scene seconds in a second of the clock; none for as fast as the nodes go.
    std::optional<double> pace;
    double timeout_s; ///< for which a node may hold up the others
    std::optional<uint64_t> end_sample;
    /// By node: a file descriptor that takes its input, as complex float32 with the streams
    /// interleaved. The air keeps a copy of it until it stops.
    std::map<size_t, int> recordings;
};

struct AirStatus
{
    uint64_t sample = 0, missed_deadlines = 0;
    std::vector<NodeStatus> nodes;
    bool ended = false;
    std::string failure;
};

/// The emulator of a scene with many nodes. One thread moves all samples: from the nodes' sockets,
/// through the links, and back.
class Air
{
public:
    /// Opens the sockets. Throws if one cannot be.
    Air(AirSettings settings,
        const std::vector<NodeSettings>& nodes,
        const std::vector<LinkSettings>& links);
    ~Air();

    void start();
    /// Closes the sockets and the recordings.
    void stop();

    // For any thread.
    AirStatus status() const;
    /// What there is to tell since the last call.
    std::vector<std::string> take_messages();
    pmt::pmt_t scene(size_t link) const { return d_links.at(link).scene(); }

private:
    class Loop;
    void log(const std::string& message);

    std::deque<Link> d_links;
    std::unique_ptr<Loop> d_loop;
    std::atomic<bool> d_stopping{ false };
    std::thread d_thread;
    mutable std::mutex d_mutex; ///< guards the rest
    AirStatus d_status;
    std::vector<std::string> d_messages;
};

} // namespace gr::mpdd::air
