#pragma once

#include "../channel.h"
#include <map>
#include <mutex>

namespace gr::mpdd::dsp {

/// An event queue: the changes that wait for their samples. Those for one sample keep their order.
class Timeline
{
public:
    explicit Timeline(uint64_t first_sample) : d_first_open(first_sample) {}

    /// Before the stream starts. The guide is asked at the first sample.
    void set_guide(Guide guide);

    // These two may be called from any thread.
    void add(Change change);
    /// It takes the place of an earlier request for that sample.
    void ask_guide(std::optional<uint64_t> at_sample);

    /// The next change that is due at `now`. Once there is none, `count` is cut short of the next,
    /// and no change can reach those samples any more. `now + count` must not wrap.
    std::optional<Change> take(uint64_t now, size_t& count);

private:
    void queue(uint64_t sample, std::optional<Change>&& change);

    Guide d_guide;
    Course d_course;
    std::mutex d_mutex;                                       ///< guards all below
    std::multimap<uint64_t, std::optional<Change>> d_waiting; ///< an empty one asks the guide
    uint64_t d_first_open;
    /// While the guide plans, it is not asked again before this sample. Else a flood of requests
    /// from another thread would hold the stream at one sample.
    uint64_t d_planned_to = 0;
};

} // namespace gr::mpdd::dsp
