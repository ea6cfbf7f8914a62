#pragma once

#include "blocks/lookahead.h"
#include "node.h"
#include <atomic>

namespace gr::mpdd::air {

struct LinkSettings
{
    size_t from, to; ///< the nodes at the paths' transmit and receive ends
    std::vector<dsp::Path> paths;
    std::shared_ptr<Lookahead> changes;
};

/// What one node has on its antennas, for a chunk of the air's time.
struct Antennas
{
    const Sample* const* sent;
    /// It has sent nothing but zeros from this sample on.
    uint64_t quiet_from = 0;
    Sample* const* heard; ///< null if nothing listens
};

/// A reciprocal channel: both ways take the same changes, and the way back transposes the gains.
class Link
{
public:
    Link(const LinkSettings& settings, const Band& band);

    /// Adds to what its nodes hear. It waits for changes that are not ready, until `stopping`.
    void run(const std::vector<Antennas>& nodes,
             uint64_t now,
             size_t count,
             const std::atomic<bool>& stopping);
    /// Takes the changes that are due, while time stands still.
    void catch_up() { d_changes->advance(0, std::nullopt, d_follower); }
    /// The last message for a tuner. Any thread may ask.
    pmt::pmt_t scene() const;

private:
    struct Way
    {
        size_t from, to;
        std::unique_ptr<dsp::Channel> channel;
        Streams out;
    };

    void follow(dsp::Change change);

    std::shared_ptr<Lookahead> d_changes;
    Lookahead::Follower d_follower;
    std::vector<Way> d_ways;
    /// No echo has yet come later than this.
    double d_longest = 0;
    mutable std::mutex d_mutex;
    pmt::pmt_t d_scene = pmt::PMT_NIL;
};

} // namespace gr::mpdd::air
