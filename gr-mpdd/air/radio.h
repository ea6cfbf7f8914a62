#pragma once

#include "dsp/core/checks.h"
#include "node.h"
#include <functional>
#include <poll.h>
#include <set>

namespace gr::mpdd::air {

using Log = std::function<void(const std::string&)>;

/// What the air waits for.
struct Watched
{
    std::vector<pollfd> files;
    /// One for each, or null. It is set if there is news from that file.
    std::vector<bool*> flags;

    void add(int fd, short events, bool* flag = nullptr)
    {
        files.push_back({ fd, events, 0 });
        flags.push_back(flag);
    }
};

/// A node's side of the air: it trades samples with a program. No method blocks.
class Radio
{
public:
    Radio(NodeSettings settings, const Band& band, Log log)
        : d_settings(std::move(settings)), d_band(band), d_log(std::move(log))
    {
    }
    virtual ~Radio() = default;

    const NodeSettings& settings() const { return d_settings; }
    const NodeStatus& status() const { return d_status; }

    /// Adds what would give `exchange` work.
    virtual void watch(Watched& items) = 0;
    /// Reads and writes its sockets. `now` is the air's next sample.
    virtual void exchange(uint64_t now) = 0;
    /// How far the air may go on, up to `most` samples.
    virtual size_t ready(size_t most) = 0;
    /// It has not been ready for too long. The air goes on without it, until it is.
    virtual void pause(double waited_s) = 0;

    /// What leaves its antennas; null for silence.
    virtual const Sample* const* send(size_t count) = 0;
    virtual bool listens() const = 0;
    /// Whether `hear` wants the links' sum without the noise.
    virtual bool adds_noise() const = 0;
    /// It may overwrite the samples.
    virtual void hear(Sample* const* samples, size_t count) = 0;
    /// Whether samples wait to be sent, or are expected.
    virtual bool sends() const = 0;
    /// Whether its program has been given all that was heard.
    virtual bool drained() const = 0;

protected:
    template <class... Parts>
    void say(const Parts&... parts) const
    {
        d_log(dsp::text(d_settings.name, ": ", parts...));
    }
    /// Once for each visit of a program.
    template <class... Parts>
    void warn(const char* kind, const Parts&... parts)
    {
        if (d_warned.insert(kind).second)
            say(parts...);
    }
    void note_presence(bool present, uint64_t now)
    {
        if (present == (d_status.state != NodeStatus::State::absent))
            return;
        d_status.state = present ? NodeStatus::State::present : NodeStatus::State::absent;
        if (present) {
            ++d_status.joins;
            d_status.joined_at = now;
            d_warned.clear();
        }
        say(present ? "joined" : "left", " at sample ", now);
    }
    void note_invalid(uint64_t before)
    {
        if (d_status.sent.invalid > before)
            warn("invalid", "it sends NaN, infinite or huge samples; they count as 0");
    }

    const NodeSettings d_settings;
    const Band d_band;
    NodeStatus d_status;

private:
    Log d_log;
    std::set<std::string> d_warned;
};

} // namespace gr::mpdd::air
