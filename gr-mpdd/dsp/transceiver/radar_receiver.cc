#include "radar_receiver.h"

#include "../core/checks.h"
#include "acquisition.h"
#include "leakage_model.h"
#include "static_channel.h"
#include <algorithm>

namespace gr::mpdd::dsp {
namespace {

using State = RadarLock::State;

/// The leakage is measured over at least so many samples, however few frames an estimate has.
constexpr int64_t least_measured = 2048;
/// An echo that is not so far over all else could as well be a target.
constexpr double least_leakage_db = 10;
/// A filter's ripple can put a path before the peak, but none this strong, near it and further off.
constexpr double most_early_share = 1e-3, most_far_share = 1e-5;
/// No antenna has so many times the noise and echoes of the one with the strongest leakage.
constexpr double most_rest_ratio = 30;
/// A near target turns the leakage's phase by less than this over a measurement.
constexpr double resting_turns = 0.008;
/// Phase noise puts copies of the leakage at range 0. They are fitted, but not reported.
constexpr double least_delay = 0.5;
/// Under this share of the leakage's power, the errors of its cancellation would give ghosts.
constexpr double noise_floor = 1e-8;
/// Moving targets average out of the pulse over so many estimates.
constexpr int pulse_memory = 16;
/// The radar's own models hold to -60 dB, so a smaller change of the pulse is not worth a new one.
constexpr double pulse_tolerance = 1e-6;
/// After a search in vain, so many times its samples pass, which leaves the processor mostly idle.
constexpr int search_interval = 4;

} // namespace

const char* RadarLock::reason() const
{
    switch (state) {
    case State::starting:
        return "too few samples have come to search them";
    case State::nothing_heard:
        return "the sent signal is not heard; check the gains, the frequencies and the rates";
    case State::weak:
        return "no echo is 10 dB over the noise and the other echoes, so none is taken as leakage";
    case State::moving:
        return "the strongest echo moves, so it is not taken as leakage; if the radio's two ends "
               "differ in frequency, raise max_carrier_offset_hz";
    case State::not_first:
        return "the strongest echo is not the first, so it is not taken as leakage; if the radio's "
               "filters ring that early, raise leakage_spread_samples";
    case State::unsteady:
        return "the leakage changes within an estimate; look for overflows and underflows";
    case State::misaligned:
        return "an antenna's leakage does not cancel at the latency of the strongest; the inputs "
               "must be aligned to the sample, and have like gains";
    case State::lost:
        return "the leakage has moved or gone, as after an overflow or an underflow";
    default:
        return "";
    }
}

class RadarReceiver::Impl
{
public:
    Impl(const BurstFormat& format, const RadarOptions& radar, const Options& options);

    int64_t search_samples() const
    {
        return (acquisition_samples(d_signal) + 2 * margin) * d_factor;
    }
    int64_t estimate_samples() const
    {
        return (d_count + d_frame.samples() + 2 * margin) * d_factor;
    }
    void search(const std::vector<SampleBuffer>& samples, int64_t first);
    std::optional<Estimate> estimate(const std::vector<SampleBuffer>& samples, int64_t first);

    /// What a restart forgets. Times are in the radio's samples.
    struct Progress
    {
        RadarLock lock;
        int64_t next = 0;
        std::optional<int64_t> latency; ///< whole, and on trial until the lock is made
        size_t antenna = 0;             ///< the one that hears the leakage best
        double lost_time = 0;           ///< by underflows
        int64_t next_frame = 0;
        uint64_t skipped_frames = 0;
        int pulses = 0; ///< in the average
    } progress;
    std::unique_ptr<Radar> kernel;

private:
    /// How many of the frame's samples the filters need beyond those that they give.
    static constexpr int margin = BurstFormat::pulse_reach + 3;

    struct Measurement
    {
        Vector heard;
        double peak;
        LeakageModel::Fit leakage;
        Vector rest; ///< what was heard without it
    };
    std::vector<Sample> matched(const SampleBuffer& samples, int64_t first, int64_t count);
    Vector matched(const SampleBuffer& samples, int64_t first);
    Measurement measure(const SampleBuffer& samples,
                        int64_t first,
                        const StaticChannel& channel,
                        double turns,
                        const Measurement* reference);
    State judge(const Measurement& found,
                const StaticChannel& channel,
                StaticChannel::Offset offset) const;
    void note_lock(const Measurement& found, double turns, int64_t sent);
    void make_radar(const Pulse& pulse, double peak);
    void follow_pulse(const Measurement& found);
    void give_up(State state, int64_t next);

    const Frame d_frame;
    const int d_factor;
    RadarSignal d_signal;
    RadarOptions d_radar;
    Options d_options;
    LeakageModel d_model;
    Resampler d_matched_filter;
    Modem d_modem;
    int64_t d_count; ///< the frame's samples in a measurement
    Vector d_pulse, d_pulse_in_use;
    double d_peak_in_use = 0;
};

namespace {

double leakage_db_of(const Vector& heard, const Vector& rest)
{
    const double leakage = (heard - rest).squaredNorm();
    return 10 * std::log10(leakage / (rest.squaredNorm() + 1e-15 * leakage + 1e-200) + 1e-20);
}

} // namespace

RadarReceiver::Impl::Impl(const BurstFormat& format,
                          const RadarOptions& radar,
                          const Options& options)
    : d_frame(format.frame()),
      d_factor(format.oversampling()),
      d_signal(format),
      d_radar(radar),
      d_options(options),
      d_model(format, options.leakage_spread_samples),
      d_matched_filter(Resampler::decimator(format, BurstFormat::pulse_reach)),
      d_modem(d_frame),
      d_count(std::max(radar.frames * d_frame.samples(), least_measured))
{
    // The search's correlation then loses under 1 dB.
    const double most = format.sample_rate_hz() / 1024;
    require(options.max_carrier_offset_hz >= 0 && options.max_carrier_offset_hz <= most,
            "max_carrier_offset_hz", options.max_carrier_offset_hz, "from 0 to ", most,
            ", which is sample_rate_hz / 1024");
    require(plain_name(radar.remove) != "none", "remove", "'none'", "leakage or clutter");
    // A radar with the nominal pulse refuses now what one with the measured pulse would.
    make_radar(d_model.nominal(), 0);
}

std::vector<Sample>
RadarReceiver::Impl::matched(const SampleBuffer& samples, int64_t first, int64_t count)
{
    std::vector<Sample> out(count);
    const Timing timing{ first, 0, static_cast<double>(d_factor), d_signal.format().offset() };
    d_matched_filter.read(samples, timing, 0, static_cast<int>(count), out.data());
    return out;
}

Vector RadarReceiver::Impl::matched(const SampleBuffer& samples, int64_t first)
{
    std::vector<Sample> out = matched(samples, first, d_count);
    return Eigen::Map<Eigen::VectorXcf>(out.data(), d_count).cast<Complex>();
}

void RadarReceiver::Impl::give_up(State state, int64_t next)
{
    progress.lock.state = progress.lock.is_locked() ? State::lost : state;
    progress.latency.reset();
    progress.next = next;
}

void RadarReceiver::Impl::search(const std::vector<SampleBuffer>& samples, int64_t first)
{
    double best = 0;
    int64_t latency = 0;
    for (size_t antenna = 0; antenna < samples.size(); ++antenna) {
        for (const int phase : { 0, d_model.half_step() }) {
            const int64_t start = first + (margin - 1) * d_factor + phase;
            const auto found = acquire(
                d_signal, matched(samples[antenna], start, acquisition_samples(d_signal)).data());
            if (found && found->power > best) {
                best = found->power;
                latency = start + (found->heard - found->sent) * d_factor;
                progress.antenna = antenna;
                // The signal may have begun only with these sync frames.
                progress.next = start + found->heard * d_factor;
            }
        }
    }
    if (best == 0)
        return give_up(State::nothing_heard, first + search_interval * search_samples());
    // Of the latencies a period apart, it is the one nearest to the last.
    const int64_t period = d_signal.superframes() * d_signal.superframe_samples() * d_factor;
    const int64_t last = std::llround(progress.lock.latency_samples);
    progress.latency = latency + floor_divide(last - latency + period / 2, period) * period;
}

RadarReceiver::Impl::Measurement RadarReceiver::Impl::measure(const SampleBuffer& samples,
                                                              int64_t first,
                                                              const StaticChannel& channel,
                                                              double turns,
                                                              const Measurement* reference)
{
    const Vector heard = derotated(matched(samples, first), turns);
    const Vector later = derotated(matched(samples, first + d_model.half_step()), turns) *
                         std::polar(1.0, -2 * pi * turns * d_model.half_step() / d_factor);
    const Vector taps = channel.taps(heard);
    Vector response(2 * taps.size());
    response << taps, channel.taps(later);
    const double noise = (heard - channel.output(taps)).squaredNorm() / d_count / d_count;
    const double peak = reference ? reference->peak : d_model.peak(response);
    const LeakageModel::Fit leakage =
        reference ? d_model.fit(response, peak, noise, LeakageModel::pulse_of(d_pulse))
                  : d_model.fit(response, peak, noise);
    return { heard, peak, leakage, heard - channel.output(leakage.taps) };
}

State RadarReceiver::Impl::judge(const Measurement& found,
                                 const StaticChannel& channel,
                                 StaticChannel::Offset offset) const
{
    if (!(leakage_db_of(found.heard, found.rest) >= least_leakage_db))
        return State::weak;
    const double latency = *progress.latency + found.peak * d_factor;
    const bool has_stepped =
        progress.lock.is_locked() && std::fabs(latency - progress.lock.latency_samples) > 0.5;
    if (has_stepped || !channel.is_steady(found.heard))
        return State::unsteady;
    const double allowed = d_options.max_carrier_offset_hz / d_radar.sample_rate_hz +
                           resting_turns / d_count + 5 * offset.deviation;
    if (std::fabs(offset.turns) > allowed)
        return State::moving;
    if (found.leakage.early_share > most_early_share || found.leakage.far_share > most_far_share)
        return State::not_first;
    return State::locked;
}

void RadarReceiver::Impl::note_lock(const Measurement& found, double turns, int64_t sent)
{
    RadarLock& lock = progress.lock;
    const double latency = *progress.latency + found.peak * d_factor;
    if (!lock.is_locked()) {
        // The sent count goes on through an overflow, and the received one through an underflow.
        if (lock.locks++ > 0)
            progress.lost_time += std::max(latency - lock.latency_samples, 0.0);
        progress.lost_time = std::max(progress.lost_time, -static_cast<double>(sent) * d_factor);
    }
    lock = { State::locked, lock.locks, latency, leakage_db_of(found.heard, found.rest),
             turns * d_radar.sample_rate_hz };
}

void RadarReceiver::Impl::make_radar(const Pulse& pulse, double peak)
{
    d_radar.pulse_values = d_model.for_radar(pulse, peak);
    d_radar.pulse_oversampling = LeakageModel::pulse_oversampling;
    kernel = std::make_unique<Radar>(d_frame, d_radar, 1, d_options.rx_streams);
}

void RadarReceiver::Impl::follow_pulse(const Measurement& found)
{
    const Vector pulse = LeakageModel::normalised(found.leakage.values);
    progress.pulses = progress.lock.is_locked() ? std::min(progress.pulses + 1, pulse_memory) : 1;
    d_pulse = progress.pulses == 1 ? pulse : Vector(d_pulse + (pulse - d_pulse) / progress.pulses);
    if (progress.pulses > 1 && std::pow(found.peak - d_peak_in_use, 2) < pulse_tolerance &&
        (d_pulse - d_pulse_in_use).squaredNorm() < pulse_tolerance * d_pulse.squaredNorm())
        return;
    make_radar(LeakageModel::pulse_of(d_pulse), found.peak);
    d_pulse_in_use = d_pulse;
    d_peak_in_use = found.peak;
}

std::optional<RadarReceiver::Estimate>
RadarReceiver::Impl::estimate(const std::vector<SampleBuffer>& samples, int64_t first)
{
    const int64_t stride = int64_t{ d_frame.samples() } * d_factor, frames = d_radar.frames;
    const int64_t number =
        floor_divide(first + (margin - 2) * d_factor - *progress.latency - 1, stride) + 1;
    const int64_t sent = number * d_frame.samples(), start = number * stride + *progress.latency;
    std::vector<Sample> known =
        d_signal.samples(sent - d_model.reach(), d_count + 2 * d_model.reach());
    const StaticChannel channel(
        Eigen::Map<Eigen::VectorXcf>(known.data(), known.size()).cast<Complex>(), d_model.reach());

    const SampleBuffer& clearest = samples[progress.antenna];
    const StaticChannel::Offset offset = channel.frequency_offset(matched(clearest, start));
    const Measurement found = measure(clearest, start, channel, offset.turns, nullptr);
    State state = judge(found, channel, offset);
    std::vector<Vector> rests(samples.size(), found.rest);
    if (state == State::locked)
        follow_pulse(found);
    const double most_rest =
        most_rest_ratio * (found.rest.squaredNorm() + noise_floor * found.heard.squaredNorm());
    for (size_t antenna = 0; antenna < samples.size() && state == State::locked; ++antenna) {
        if (antenna != progress.antenna)
            rests[antenna] = measure(samples[antenna], start, channel, offset.turns, &found).rest;
        if (rests[antenna].squaredNorm() > most_rest)
            state = State::misaligned;
    }
    if (state != State::locked) {
        const int64_t pause = progress.lock.is_locked() ? 0 : search_interval * search_samples();
        give_up(state, start + d_count * d_factor + pause);
        return std::nullopt;
    }
    const bool is_first = progress.lock.locks == 0;
    note_lock(found, offset.turns, sent);
    const Complex gain = found.leakage.values[found.leakage.values.size() / 2];
    const Complex turn_back = std::polar(1.0, -std::arg(gain));

    const int64_t length = frames * d_frame.symbols();
    std::vector<Sample> symbols((1 + samples.size()) * length);
    d_signal.symbols(number, length, symbols.data());
    for (size_t antenna = 0; antenna < samples.size(); ++antenna) {
        const Eigen::VectorXcf echoes = (rests[antenna] * turn_back).cast<Sample>();
        for (int64_t k = 0; k < frames; ++k)
            d_modem.demodulate(&echoes[k * d_frame.samples()],
                               &symbols[(1 + antenna) * length + k * d_frame.symbols()]);
    }
    const auto estimate_with = [&](std::optional<double> noise_power) {
        return kernel->estimate(symbols.data(), &symbols[length], 1, samples.size(),
                                kernel->back_to_back(frames), noise_power);
    };
    RadarResult result = estimate_with(std::nullopt);
    if (const double floor = noise_floor * std::norm(gain); result.noise_power < floor)
        result = estimate_with(floor);
    const auto is_leakage = [](const Target& each) {
        return each.path.delay_samples < least_delay;
    };
    result.targets.erase(std::remove_if(result.targets.begin(), result.targets.end(), is_leakage),
                         result.targets.end());

    if (!is_first)
        progress.skipped_frames += std::max<int64_t>(number - progress.next_frame, 0);
    progress.next_frame = number + frames;
    // The window follows a slow drift, but does not hop between two samples.
    if (std::fabs(found.peak * d_factor) > 0.75)
        *progress.latency += std::lround(found.peak * d_factor);
    progress.next = progress.next_frame * stride + *progress.latency - (margin - 2) * d_factor;
    const int64_t sample = sent + d_frame.prefix() + std::llround(progress.lost_time / d_factor);
    return Estimate{ std::move(result), static_cast<uint64_t>(sample), progress.skipped_frames };
}

RadarReceiver::RadarReceiver(const BurstFormat& format,
                             const RadarOptions& radar,
                             const Options& options)
    : d_impl(std::make_unique<Impl>(format, radar, options))
{
}

RadarReceiver::~RadarReceiver() = default;

void RadarReceiver::reset() { d_impl->progress = {}; }
int64_t RadarReceiver::next() const { return d_impl->progress.next; }
const RadarLock& RadarReceiver::lock() const { return d_impl->progress.lock; }
const Radar& RadarReceiver::radar() const { return *d_impl->kernel; }

int64_t RadarReceiver::wanted() const
{
    return d_impl->progress.latency ? d_impl->estimate_samples() : d_impl->search_samples();
}

int64_t RadarReceiver::most_wanted() const
{
    return std::max(d_impl->estimate_samples(), d_impl->search_samples());
}

std::optional<RadarReceiver::Estimate> RadarReceiver::step(const std::vector<SampleBuffer>& samples,
                                                           int64_t first)
{
    if (d_impl->progress.latency)
        return d_impl->estimate(samples, first);
    d_impl->search(samples, first);
    return std::nullopt;
}

} // namespace gr::mpdd::dsp
