#include "estimator.h"

#include "../core/checks.h"
#include "../core/size_limits.h"
#include "../core/taps.h"
#include "channel_tracker.h"
#include <algorithm>

namespace gr::mpdd::dsp {
namespace {

/// Silent frames leave so small a residual that they outweigh all others in a first fit. So until a
/// signal is found, frames are fitted apart where the power rises or falls by these factors. Fading
/// seldom takes a frame so far under all before it.
constexpr double onset_ratio = 4, dropout_ratio = 10;
/// From the pilots alone, the fit of dense QAM can stall for a round before it takes hold.
constexpr int starting_passes = 3;
/// A fit whose signal and noise have this many times the received power has diverged, or has
/// outlived its signal.
constexpr double most_explained = 1.5;

/// It takes in every tap of a fractional delay that lies in the cyclic prefix.
ChannelArea area_without_pulse(const Frame& frame)
{
    ChannelArea area = ChannelTracker::usual_area(frame);
    area.first_delay = std::min(area.first_delay, -early_taps);
    area.last_delay = std::max(area.last_delay, frame.prefix() - frame.advance() + early_taps);
    return area;
}

double energy_of_symbols(const std::vector<Sample>& symbols)
{
    double energy = 0;
    for (const Sample symbol : symbols)
        energy += std::norm(Complex(symbol));
    return energy;
}

} // namespace

Estimator::Estimator(PilotLayout layout, int64_t rx_streams, double sample_rate_hz)
    : d_layout(std::move(layout)),
      d_rx(in_range("rx_streams", rx_streams, 1, limits::max_streams)),
      d_sample_rate_hz(sample_rate_hz)
{
    check_rate("sample_rate_hz", sample_rate_hz);
    const Frame& frame = d_layout.frame();
    if (std::holds_alternative<PilotPattern>(d_layout.pattern())) {
        require(d_rx <= limits::max_burst_rx, "rx_streams", d_rx, "at most ", limits::max_burst_rx,
                " for the iterative method");
        d_tracker = std::make_unique<ChannelTracker>(
            frame, ChannelTracker::Options{ d_layout.streams(), d_rx, sample_rate_hz,
                                            area_without_pulse(frame), false });
        return;
    }
    const PilotLayout::Known& known = d_layout.known(0);
    if (const auto* comb = std::get_if<CombPilots>(&d_layout.pattern()))
        d_comb = std::make_unique<CombFit>(frame, *comb, known.sent);
    if (known.sent != known.stand_ins)
        d_band = std::make_unique<BandedChannel>(frame);
}

Estimator::~Estimator() = default;

/// The tracker counts in signed numbers, and needs room past the start.
void Estimator::check_start(uint64_t start)
{
    require(start < uint64_t{ 1 } << 62, "a frame's start", start, "under 2^62");
}

void Estimator::push(const Sample* const* in,
                     uint64_t start,
                     uint32_t index,
                     std::vector<float> priors)
{
    const Frame& frame = d_layout.frame();
    check_start(start);
    Estimated next{ start, index, {}, {}, std::move(priors) };
    for (int r = 0; r < d_rx; ++r)
        next.symbols.insert(next.symbols.end(), in[r], in[r] + frame.symbols());
    const double energy = energy_of_symbols(next.symbols);
    const bool usable = energy > 0 && energy < limits::max_noise_power / 100; // NaN is not.
    if (!usable || starts_afresh(start, energy))
        finish();
    Estimated& added = d_frames.emplace_back(std::move(next));
    if (usable && d_tracker) {
        track(added);
        return;
    }
    if (usable)
        fit_alone(added);
    else
        added.csi = ChannelState{ {}, d_sample_rate_hz, start, std::vector<double>(d_rx) };
    ++d_ready;
}

bool Estimator::starts_afresh(uint64_t start, double energy) const
{
    if (d_frames.size() == d_ready)
        return false;
    if (start != d_frames.back().start + d_layout.frame().samples())
        return true;
    if (d_locked)
        return false;
    double least = INFINITY, most = 0;
    for (size_t k = d_ready; k < d_frames.size(); ++k) {
        const double each = energy_of_symbols(d_frames[k].symbols);
        least = std::min(least, each);
        most = std::max(most, each);
    }
    return energy > onset_ratio * most || dropout_ratio * energy < least;
}

void Estimator::finish()
{
    if (!d_tracker || d_tracker->waiting() == 0)
        return;
    release(d_tracker->waiting());
    d_tracker->restart();
    d_locked = false;
}

Estimator::Estimated Estimator::next()
{
    Estimated frame = std::move(d_frames.front());
    d_frames.pop_front();
    --d_ready;
    return frame;
}

void Estimator::track(Estimated& added)
{
    const Frame& frame = d_layout.frame();
    const std::vector<float>& llrs =
        !added.priors.empty() ? added.priors : d_layout.known(added.index).priors;
    const float* streams[limits::max_streams];
    for (int t = 0; t < d_layout.streams(); ++t)
        streams[t] = &llrs[t * llrs.size() / d_layout.streams()];
    Priors priors;
    priors.load(frame.constellation(), frame.symbols(), d_layout.streams(), streams);
    d_tracker->push(added.symbols.data(), added.start, std::move(priors));
    // No preamble gives the tracker a start, so it begins with a whole window.
    const int wanted =
        d_locked ? ChannelTracker::hop + ChannelTracker::lookahead : ChannelTracker::usual_window;
    if (d_tracker->waiting() < wanted)
        return;
    release(wanted - ChannelTracker::lookahead);
    if (d_locked)
        return;
    // What the tracker has learned of silence, its scale above all, would not suit a signal.
    d_tracker->restart();
    for (size_t k = d_ready; k < d_frames.size(); ++k)
        track(d_frames[k]);
}

void Estimator::release(int frames)
{
    for (int pass = 0; pass < (d_locked ? 1 : starting_passes); ++pass)
        d_tracker->converge(frames);
    std::vector<EstimatedFrames> runs = d_tracker->release(frames);
    const bool trusted = is_plausible(frames);
    d_locked = false;
    for (EstimatedFrames& run : runs) {
        if (!trusted)
            run.csi.paths.clear();
        d_locked |= !run.csi.paths.empty();
        d_frames[d_ready].csi = std::move(run.csi);
        d_ready += run.starts.size();
    }
}

/// Whether the tracker's account of the frames that it has just released agrees with their power.
bool Estimator::is_plausible(int frames) const
{
    double power = 0;
    for (int k = 0; k < frames; ++k) {
        const std::vector<Sample>& symbols = d_frames[d_ready + k].symbols;
        power += energy_of_symbols(symbols) / symbols.size() / frames;
    }
    // All antennas have one scale, since the tracker was told nothing of their noise.
    const ChannelTracker::Quality& quality = d_tracker->quality();
    return quality.signal + quality.noise <
           most_explained * power * std::pow(d_tracker->scale(0), 2);
}

void Estimator::fit_alone(Estimated& frame)
{
    const Sample* symbols = frame.symbols.data();
    if (d_comb)
        frame.csi = d_comb->fit(symbols, d_rx, frame.start, d_sample_rate_hz);
    else
        frame.csi = std::get<EmbeddedPilot>(d_layout.pattern())
                        .fit(symbols, d_rx, frame.start, d_sample_rate_hz);
    if (d_band && !frame.csi->paths.empty())
        put_stand_ins(frame);
}

void Estimator::put_stand_ins(Estimated& frame)
{
    const PilotLayout::Known& known = d_layout.known(frame.index);
    const TapModel model(d_layout.frame(), frame.csi->paths, d_sample_rate_hz, frame.start);
    std::vector<Sample> change(known.sent.size()), response(frame.symbols.size());
    std::transform(known.stand_ins.begin(), known.stand_ins.end(), known.sent.begin(),
                   change.begin(), std::minus());
    Planes sent = d_band->signal(d_layout.streams()), heard = d_band->signal(d_rx);
    d_band->set_model(model);
    d_band->load(frame.start);
    d_band->spread(change.data(), sent);
    d_band->multiply(false, sent, heard);
    d_band->despread(heard, response.data());
    for (size_t i = 0; i < response.size(); ++i)
        frame.symbols[i] += response[i] * static_cast<float>(1 / model.scale);
}

} // namespace gr::mpdd::dsp
