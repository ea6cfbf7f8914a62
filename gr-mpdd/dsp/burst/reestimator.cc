#include "reestimator.h"

#include "reader.h"
#include <algorithm>

namespace gr::mpdd::dsp {

Reestimator::Reestimator(const BurstFormat& format, int rx)
    : d_format(format), d_rx(rx), d_tracker(format.frame(), tracker_options(format, rx))
{
}

void Reestimator::track(const Burst& burst, const std::vector<float>& feedback, const Visit& visit)
{
    const Frame& frame = d_format.frame();
    const Header& header = burst.header;
    const int lead = d_format.first_data_slot(), slots = d_format.slots(header);
    int pushed = 0;
    const auto push = [&](Priors priors) {
        d_tracker.push(&burst.frames.at(size_t{ 1 } * pushed * d_rx * frame.symbols()),
                       burst.data_start + int64_t{ pushed - lead } * frame.samples(),
                       std::move(priors));
        ++pushed;
    };
    d_tracker.restart(burst.noise_powers);
    while (pushed < d_format.header_slot(header.version))
        push(d_format.priors(header, pushed));
    for (Priors& known : d_format.header_as_priors(d_codec, header))
        push(std::move(known));
    d_tracker.converge(lead);
    int waiting_lead = std::min(lead, ChannelTracker::hop);
    if (lead > waiting_lead)
        d_tracker.drop(lead - waiting_lead);

    for (int done = 0; lead + done < slots; waiting_lead = 0) {
        while (pushed <
               std::min(lead + done + ChannelTracker::hop + ChannelTracker::lookahead, slots))
            push(d_format.priors(header, pushed,
                                 &feedback[(pushed - lead) * d_format.data_bits(header)]));
        const int frames = pushed == slots ? slots - lead - done : ChannelTracker::hop;
        d_tracker.converge(waiting_lead + frames);
        if (waiting_lead > 0)
            d_tracker.drop(waiting_lead);
        for (const EstimatedFrames& run : d_tracker.release(frames)) {
            visit(run, done, d_tracker.interferer_hz());
            done += static_cast<int>(run.starts.size());
        }
    }
}

} // namespace gr::mpdd::dsp
