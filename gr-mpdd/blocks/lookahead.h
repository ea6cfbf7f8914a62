#pragma once

#include "base.h"
#include "dsp/channel.h"
#include <array>
#include <condition_variable>

namespace gr::mpdd {

/// The queues between a channel's stream and a guide that runs on threads of its own: commands go
/// to the guide, and prepared changes come back. The stream never runs the guide's code, so it
/// waits only at a sample for which the changes are not known yet, and can be stopped there.
class Lookahead
{
public:
    using Deadline = std::chrono::steady_clock::time_point;

    struct Command
    {
        Fields fields;                     ///< of a command about the scene
        std::optional<dsp::Change> change; ///< of any other, read and checked
        std::optional<uint64_t> at_sample; ///< none for as soon as can be
    };

    /// Replaces what a track holds from sample `from` on. What the stream has passed acts at once.
    struct Revision
    {
        uint64_t from = 0;
        std::vector<dsp::Change> changes; ///< in the order of their samples
        std::optional<uint64_t> until;    ///< where the stream waits for the next revision

        // What else happens at `from`.
        std::optional<pmt::pmt_t> scene; ///< a message for that port
        std::vector<std::string> errors, warnings;
        std::string failure; ///< ends the stream
    };

    /// Is given each change and each message when it is due.
    struct Follower
    {
        std::function<void(dsp::Change)> change;
        std::function<void(const pmt::pmt_t&)> scene;
    };

    /// The guide adds nothing while the prepared changes take this much memory.
    static constexpr size_t most_bytes = 64 << 20;

    // For the block.

    /// `start_guide` is called with the number of each run of the flowgraph. It starts threads that
    /// call `commands` and `wait` until those tell that the run is over.
    void start(const std::function<void(uint64_t run)>& start_guide);
    /// The stream does not pass a command's sample before the guide has taken it in.
    void post(Command command);
    /// For a tag's command, which is never late. The guide gets these together at the next
    /// `advance`, and so can merge them.
    void stage(Command command);
    /// Hands over what is due at the next sample, and returns how many samples may follow it, up
    /// to `count`. With a `deadline` it waits for the guide, and throws if that has failed. It
    /// returns 0 if the guide is not ready.
    size_t advance(size_t count, std::optional<Deadline> deadline, const Follower& follower);

    // For the guide.

    /// Waits for commands; gives none once the run is over. The last ones count as taken in.
    std::vector<Command> commands(uint64_t run);
    /// Waits until `is_due(sample)`, or for a later revision than number `revisions`. False once
    /// the run is over.
    bool wait(uint64_t run, std::optional<uint64_t> sample, uint64_t revisions);
    /// Whether the stream has reached `sample`, and either there is room or it waits for a
    /// revision.
    bool is_due(uint64_t sample) const;
    /// Both at once. There are two tracks so that a new SNR leaves the prepared motion alone.
    void revise(std::optional<Revision> noise, std::optional<Revision> paths);
    uint64_t revisions() const;
    /// The first sample that a change can still reach.
    uint64_t position() const;

    /// Ends the run. If the stream goes on, it ends with `cause` where it next needs the guide.
    void stop(const std::string& cause);
    /// Ends the run, and the stream at its next sample: the guide may have lost a command.
    void fail(const std::string& cause);

private:
    static constexpr uint64_t never = UINT64_MAX;

    struct Event
    {
        uint64_t sample;
        Revision content; ///< with one change at most
        size_t bytes() const;
    };
    struct Track
    {
        std::deque<Event> events;
        uint64_t until = 0;
    };

    void enqueue(Command&& command);
    void replace(Track& track, Revision&& revision);
    uint64_t ready_until() const;
    const std::string* failure() const;
    bool due(uint64_t sample) const;
    void hand_over(Revision& content, uint64_t sample, const Follower& follower);

    gr::logger d_logger{ "mpdd_scenario_channel" };
    std::vector<Command> d_staged;
    std::vector<Event> d_due;

    mutable std::mutex d_mutex; ///< guards all below
    std::condition_variable d_for_stream, d_for_commands, d_for_room;
    std::array<Track, 2> d_tracks;
    std::vector<Command> d_inbox;
    /// The earliest sample of the commands in the inbox, and of those that the guide is taking in.
    uint64_t d_inbox_from = never, d_taken_from = never;
    uint64_t d_position = 0, d_wake_at = never, d_revisions = 0;
    size_t d_bytes = 0;
    uint64_t d_run = 0;
    std::optional<std::string> d_stopped; ///< the cause
    bool d_failed = false;
    bool d_streaming = false; ///< whether a sample of this run has passed
};

} // namespace gr::mpdd
