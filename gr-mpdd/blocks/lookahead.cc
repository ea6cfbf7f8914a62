#include "lookahead.h"

#include "dsp/core/checks.h"
#include "dsp/core/size_limits.h"
#include <algorithm>

namespace gr::mpdd {

size_t Lookahead::Event::bytes() const
{
    size_t sum = sizeof(Event);
    for (const dsp::Change& change : content.changes) {
        sum += sizeof(change);
        if (change.paths)
            for (const dsp::Path& path : *change.paths)
                sum += sizeof(path) + path.gain.size() * sizeof(dsp::Complex);
    }
    return sum;
}

void Lookahead::start(const std::function<void(uint64_t)>& start_guide)
{
    std::unique_lock lock(d_mutex);
    const uint64_t run = ++d_run;
    d_stopped.reset();
    d_failed = d_streaming = false;
    lock.unlock();
    try {
        start_guide(run);
    } catch (const std::exception& error) {
        fail(error.what());
    }
}

void Lookahead::stop(const std::string& cause)
{
    const std::lock_guard lock(d_mutex);
    if (!d_stopped)
        d_stopped = cause;
    for (auto* waiters : { &d_for_stream, &d_for_commands, &d_for_room })
        waiters->notify_all();
}

void Lookahead::fail(const std::string& cause)
{
    std::unique_lock lock(d_mutex);
    d_stopped = cause;
    d_failed = true;
    lock.unlock();
    stop(cause);
}

void Lookahead::enqueue(Command&& command)
{
    // The stream waits for a command that came before its start, so that such a run repeats
    // exactly.
    if (!command.at_sample || *command.at_sample < d_position)
        command.at_sample = d_streaming ? std::nullopt : std::optional(d_position);
    d_inbox_from = std::min(d_inbox_from, command.at_sample.value_or(never));
    d_inbox.push_back(std::move(command));
}

void Lookahead::post(Command command)
{
    const std::lock_guard lock(d_mutex);
    dsp::require(d_inbox.size() < dsp::limits::max_waiting_changes, "the number of waiting changes",
                 d_inbox.size(), "under ", dsp::limits::max_waiting_changes);
    enqueue(std::move(command));
    d_for_commands.notify_all();
}

void Lookahead::stage(Command command) { d_staged.push_back(std::move(command)); }

uint64_t Lookahead::ready_until() const
{
    return std::min({ d_tracks[0].until, d_tracks[1].until, d_inbox_from, d_taken_from });
}

bool Lookahead::due(uint64_t sample) const
{
    const bool needed = std::min(d_tracks[0].until, d_tracks[1].until) <= d_position;
    return d_position >= sample && (d_bytes < most_bytes || needed);
}

/// Why the stream cannot go past its next sample, if that will not change.
const std::string* Lookahead::failure() const
{
    if (ready_until() <= d_position || d_failed)
        return d_stopped ? &*d_stopped : nullptr;
    for (const Track& track : d_tracks)
        for (const Event& event : track.events) {
            if (event.sample > d_position)
                break;
            if (!event.content.failure.empty())
                return &event.content.failure;
        }
    return nullptr;
}

size_t Lookahead::advance(size_t count, std::optional<Deadline> deadline, const Follower& follower)
{
    std::unique_lock lock(d_mutex);
    if (!d_staged.empty()) {
        for (Command& command : d_staged) {
            command.at_sample = std::max(command.at_sample.value_or(0), d_position);
            enqueue(std::move(command));
        }
        d_staged.clear();
        d_for_commands.notify_all();
    }
    const uint64_t now = d_position;
    if (deadline)
        d_for_stream.wait_until(lock, *deadline, [&] { return ready_until() > now || d_stopped; });
    const std::string* cause = failure();
    if (cause && deadline)
        throw std::runtime_error(*cause);
    uint64_t end = ready_until();
    if (cause || end <= now)
        return 0;

    d_due.clear();
    for (Track& track : d_tracks) {
        auto& events = track.events;
        for (; !events.empty() && events.front().sample <= now; events.pop_front()) {
            d_bytes -= events.front().bytes();
            d_due.push_back(std::move(events.front()));
        }
        if (!events.empty())
            end = std::min(end, events.front().sample);
    }
    count = std::min<uint64_t>(count, end - now);
    d_position += count;
    d_streaming = true;
    if (due(d_wake_at))
        d_for_room.notify_all();
    lock.unlock();

    for (Event& event : d_due)
        hand_over(event.content, now, follower);
    return count;
}

void Lookahead::hand_over(Revision& content, uint64_t sample, const Follower& follower)
{
    for (const std::string& error : content.errors)
        d_logger.error("{:s}", error);
    for (const std::string& warning : content.warnings)
        d_logger.warn("{:s}", warning);
    if (content.scene)
        follower.scene(
            pmt::dict_add(*content.scene, pmt::intern("sample"), pmt::from_uint64(sample)));
    for (dsp::Change& change : content.changes) {
        change.at_sample = sample;
        follower.change(std::move(change));
    }
}

std::vector<Lookahead::Command> Lookahead::commands(uint64_t run)
{
    std::unique_lock lock(d_mutex);
    d_taken_from = never;
    d_for_stream.notify_all();
    d_for_commands.wait(lock, [&] { return !d_inbox.empty() || d_stopped || run != d_run; });
    d_taken_from = std::exchange(d_inbox_from, never);
    return std::exchange(d_inbox, {});
}

bool Lookahead::wait(uint64_t run, std::optional<uint64_t> sample, uint64_t revisions)
{
    std::unique_lock lock(d_mutex);
    const auto over = [&] { return d_stopped || run != d_run; };
    d_wake_at = sample.value_or(never);
    d_for_room.wait(lock, [&] { return over() || due(d_wake_at) || revisions != d_revisions; });
    d_wake_at = never;
    return !over();
}

void Lookahead::replace(Track& track, Revision&& revision)
{
    const uint64_t from = revision.from;
    auto& events = track.events;
    for (; !events.empty() && events.back().sample >= from; events.pop_back())
        d_bytes -= events.back().bytes();
    const auto add = [&](uint64_t sample, Revision&& content) {
        d_bytes += events.emplace_back(Event{ sample, std::move(content) }).bytes();
    };
    track.until = revision.until.value_or(never);
    std::vector<dsp::Change> changes = std::exchange(revision.changes, {});
    if (revision.scene || !revision.errors.empty() || !revision.warnings.empty() ||
        !revision.failure.empty())
        add(from, std::move(revision));
    for (dsp::Change& change : changes) {
        const uint64_t sample = std::max(from, change.at_sample.value_or(0));
        Revision content;
        content.changes.push_back(std::move(change));
        add(sample, std::move(content));
    }
}

void Lookahead::revise(std::optional<Revision> noise, std::optional<Revision> paths)
{
    const std::lock_guard lock(d_mutex);
    if (noise)
        replace(d_tracks[0], std::move(*noise));
    if (paths)
        replace(d_tracks[1], std::move(*paths));
    ++d_revisions;
    d_for_stream.notify_all();
    d_for_room.notify_all();
}

uint64_t Lookahead::revisions() const
{
    const std::lock_guard lock(d_mutex);
    return d_revisions;
}

uint64_t Lookahead::position() const
{
    const std::lock_guard lock(d_mutex);
    return d_position;
}

bool Lookahead::is_due(uint64_t sample) const
{
    const std::lock_guard lock(d_mutex);
    return due(sample);
}

} // namespace gr::mpdd
