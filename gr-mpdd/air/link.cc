#include "link.h"

#include "dsp/core/size_limits.h"
#include "dsp/core/taps.h"
#include "dsp/simd/vectors.h"

namespace gr::mpdd::air {
namespace {

std::vector<dsp::Path> transposed(std::vector<dsp::Path> paths)
{
    for (dsp::Path& path : paths) {
        const std::vector<dsp::Complex> gain = path.gain;
        for (int r = 0; r < path.rx; ++r)
            for (int t = 0; t < path.tx; ++t)
                path.gain[t * path.rx + r] = gain[r * path.tx + t];
        std::swap(path.rx, path.tx);
    }
    return paths;
}

} // namespace

Link::Link(const LinkSettings& settings, const Band& band)
    : d_changes(settings.changes),
      d_follower{ [this](dsp::Change change) { follow(std::move(change)); },
                  [this](const pmt::pmt_t& scene) {
                      const std::lock_guard lock(d_mutex);
                      d_scene = scene;
                  } }
{
    const auto add = [&](size_t from, size_t to, const std::vector<dsp::Path>& paths) {
        d_ways.push_back(
            { from, to, std::make_unique<dsp::Channel>(paths, band.sample_rate_hz, 0, 0, true, 0),
              Streams(paths.at(0).rx) });
        d_ways.back().channel->keep_short_history();
    };
    add(settings.from, settings.to, settings.paths);
    if (settings.from != settings.to)
        add(settings.to, settings.from, transposed(settings.paths));
}

pmt::pmt_t Link::scene() const
{
    const std::lock_guard lock(d_mutex);
    return d_scene;
}

void Link::follow(dsp::Change change)
{
    if (!change.paths)
        return;
    for (const dsp::Path& path : *change.paths)
        d_longest = std::max(d_longest, path.delay_samples + dsp::wide_taps);
    if (!change.delay_drifts.empty())
        d_longest = INFINITY;
    if (d_ways.size() > 1) {
        dsp::Change back = change;
        back.paths = transposed(std::move(*back.paths));
        d_ways[1].channel->schedule(std::move(back));
    }
    d_ways[0].channel->schedule(std::move(change));
}

void Link::run(const std::vector<Antennas>& nodes,
               uint64_t now,
               size_t count,
               const std::atomic<bool>& stopping)
{
    for (size_t done = 0; done < count && !stopping;) {
        const auto soon = Clock::now() + std::chrono::milliseconds(100);
        const size_t part = d_changes->advance(count - done, soon, d_follower);
        for (Way& way : d_ways) {
            const Antennas &from = nodes[way.from], &to = nodes[way.to];
            const bool matters = to.heard && now + done < from.quiet_from + d_longest;
            const Sample* in[dsp::limits::max_streams];
            for (int t = 0; t < way.channel->tx(); ++t)
                in[t] = from.sent[t] + done;
            Sample* const* out = matters ? way.out.room(part) : nullptr;
            way.channel->process(in, out, part);
            for (int r = 0; matters && r < way.channel->rx(); ++r)
                dsp::simd::accumulate(to.heard[r] + done, out[r], part);
        }
        done += part;
    }
}

} // namespace gr::mpdd::air
