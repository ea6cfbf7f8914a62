#include "timeline.h"

#include "../core/checks.h"
#include "../core/size_limits.h"
#include <algorithm>

namespace gr::mpdd::dsp {

void Timeline::set_guide(Guide guide)
{
    d_guide = std::move(guide);
    ask_guide(std::nullopt);
}

void Timeline::add(Change change)
{
    const std::lock_guard lock(d_mutex);
    const uint64_t sample = std::max(change.at_sample.value_or(0), d_first_open);
    queue(sample, std::move(change));
}

void Timeline::ask_guide(std::optional<uint64_t> at_sample)
{
    const std::lock_guard lock(d_mutex);
    const uint64_t sample = std::max({ at_sample.value_or(0), d_first_open, d_planned_to });
    const auto [first, end] = d_waiting.equal_range(sample);
    const auto request = std::find_if(std::reverse_iterator(end), std::reverse_iterator(first),
                                      [](const auto& entry) { return !entry.second; });
    if (request.base() != first)
        d_waiting.erase(std::prev(request.base()));
    queue(sample, std::nullopt);
}

void Timeline::queue(uint64_t sample, std::optional<Change>&& change)
{
    require(d_waiting.size() < limits::max_waiting_changes, "the number of waiting changes",
            d_waiting.size(), "under ", limits::max_waiting_changes);
    d_waiting.emplace(sample, std::move(change));
}

std::optional<Change> Timeline::take(uint64_t now, size_t& count)
{
    constexpr uint64_t never = UINT64_MAX;
    for (;;) {
        std::deque<Change>& planned = d_course.changes;
        const uint64_t next = planned.empty() ? never : planned.front().at_sample.value_or(0);
        if (next <= now) {
            std::optional<Change> change(std::in_place);
            std::swap(*change, planned.front());
            planned.pop_front();
            return change;
        }
        std::unique_lock lock(d_mutex);
        const uint64_t waiting = d_waiting.empty() ? never : d_waiting.begin()->first;
        if (waiting <= now) {
            auto entry = d_waiting.extract(d_waiting.begin());
            if (entry.mapped() && entry.mapped()->paths)
                d_course = {};
            if (entry.mapped())
                return std::move(entry.mapped());
        } else if (const uint64_t until = d_course.until.value_or(never); until > now) {
            count = std::min<uint64_t>(count, std::min({ next, waiting, until }) - now);
            d_first_open = now + count;
            d_planned_to = 0;
            return std::nullopt;
        }
        d_planned_to = now + count;
        lock.unlock();
        if (d_guide)
            d_course = d_guide(now, d_course.until.has_value());
    }
}

} // namespace gr::mpdd::dsp
