#include "reader.h"

#include "../core/checks.h"
#include "../core/size_limits.h"
#include <algorithm>
#include <numeric>
#include <set>

namespace gr::mpdd::dsp {
namespace {

/// About this many samples share one set of paths. A longer window averages more noise away, and a
/// shorter one follows a changing channel better.
constexpr int window_samples = 4500;
/// The deviation of a sender's clock before it is measured, and how far it wanders in a window.
constexpr double clock_prior = 60e-6, clock_wander = 0.5e-6;
/// Far more than any crystal errs by. It keeps a wild estimate from running off the buffered
/// samples.
constexpr double most_clock_offset = 500e-6;
/// The pilots are read again while the clock's correction, squared, passes this many variances of
/// its measurement. Noise alone does so about once in 70 times.
constexpr double significant_clock_change = 6;
/// Each reading costs a fit, so a clock that has not settled by then waits for the next window.
constexpr int most_clock_corrections = 4;
/// Decision-directed estimation costs a detection and a fit for each frame, so it stops after
/// these.
constexpr int most_decided_frames = 8;
/// The frame's samples, beyond the cyclic prefix, for the pulse's tails and for timing that moves.
constexpr int guard_samples = 32;
/// A preamble's CFO is coarse: it may be off by this many bins of a chirp's length.
constexpr double preamble_cfo_error_bins = 1.5;
/// Room, in subcarrier spacings, for paths a little faster than the frame was made for.
constexpr double doppler_margin_bins = 0.5;
/// What is reported where no signal was found: the least that the estimator gives.
constexpr double no_signal_snr_db = -30;

/// The first CFO is that of the mean path, which may be the fastest either way.
std::unique_ptr<ChannelEstimator> estimator_for(const BurstFormat& format, int rx)
{
    const Frame& frame = format.frame();
    const double fastest = (2 * frame.max_doppler_bins() + doppler_margin_bins) / frame.symbols() +
                           preamble_cfo_error_bins / format.chirp_samples();
    const Pulse pulse =
        format.oversampling() > 1 ? Pulse::raised_cosine(BurstFormat::roll_off) : Pulse::emulator();
    return std::make_unique<ChannelEstimator>(
        frame, ChannelEstimator::Options{ format.streams(), rx, format.sample_rate_hz(), pulse,
                                          format.max_timing_error(), fastest });
}

std::vector<int> range(int first, int last)
{
    std::vector<int> values(last - first);
    std::iota(values.begin(), values.end(), first);
    return values;
}

} // namespace

BurstReader::BurstReader(const BurstFormat& format, int64_t rx, double false_alarm)
    : d_format(format),
      d_buffers(in_range("the number of received streams", rx, 1, limits::max_burst_rx)),
      d_preamble_detector(format, rx, false_alarm),
      d_resampler(Resampler::decimator(format, BurstFormat::pulse_reach)),
      d_modem(format.frame()),
      d_header_detector(format.frame().with_modulation("bpsk"), format.streams(), rx),
      d_data_detector(format.frame(), format.streams(), rx),
      d_estimator(estimator_for(format, rx)),
      d_trial(estimator_for(format, rx)),
      d_samples(format.frame().samples())
{
}

void BurstReader::push(const Sample* const* in, size_t count)
{
    const auto before = [this](const Timing& timing, int slot) {
        const Frame& frame = d_format.frame();
        const int sample = slot * frame.samples() - 2 * frame.prefix() - guard_samples;
        return timing.origin + static_cast<int64_t>(timing.at(sample));
    };
    int64_t oldest = d_preamble_detector.oldest();
    if (!d_candidates.empty())
        oldest = std::min(oldest, before(d_candidates.front(), 0));
    if (d_burst) {
        const int done = d_burst->groups_done;
        oldest = std::min(oldest, before(d_burst->timing,
                                         done ? d_format.closing_slot(d_burst->header, done) : 0));
    }
    for (SampleBuffer& buffer : d_buffers) {
        buffer.release(oldest);
        buffer.append(*in++, count);
    }
}

int64_t BurstReader::needs(const Timing& timing, int last_slot) const
{
    const Frame& frame = d_format.frame();
    const double end = timing.at((last_slot + 1.0) * frame.samples() - frame.advance() + 1);
    return timing.origin + static_cast<int64_t>(end) + d_resampler.reach();
}

/// How many groups are done after the next window. The last windows share evenly what is left.
int BurstReader::window_end() const
{
    const int group = (d_burst->header.pilot_spacing + 1) * d_format.frame().samples();
    const int most = std::max(window_samples / group, 1);
    const int left = d_format.groups(d_burst->header) - d_burst->groups_done;
    return d_burst->groups_done + left / ((left + most - 1) / most);
}

std::optional<Segment> BurstReader::next()
{
    constexpr int64_t never = INT64_MAX;
    const Frame& frame = d_format.frame();
    for (;;) {
        // Steps are taken in the order of the samples that they wait for.
        int64_t scan = d_preamble_detector.needs(), header = never, window = never;
        if (!d_candidates.empty()) // Its timing may yet move.
            header = needs(d_candidates.front(), d_format.first_data_slot() - 1) +
                     (d_format.max_timing_error() + 1) * d_format.oversampling();
        if (d_burst)
            window = needs(d_burst->timing, d_format.closing_slot(d_burst->header, window_end()));
        int64_t end = d_buffers[0].end();
        if (d_finished) {
            // Zeros stand in for the echoes that were cut off, but not for whole frames.
            const int64_t last = end + (frame.prefix() + guard_samples) * d_format.oversampling();
            window = window > last ? never : window;
            header = header > last ? never : header;
            end += PreambleDetector::lag(d_format) * d_format.oversampling();
        }
        const int64_t first = std::min({ scan, header, window });
        if (first > end)
            return std::nullopt;
        if (first == window)
            return read_window();
        if (first == header) {
            acquire(d_candidates.front());
            d_candidates.pop_front();
        } else {
            const size_t known = d_candidates.size();
            d_preamble_detector.advance(d_buffers, d_candidates);
            for (size_t i = known; i < d_candidates.size(); ++i)
                d_candidates[i].position -= d_trial->middle_delay() * d_format.oversampling();
        }
    }
}

void BurstReader::receive(const Timing& timing,
                          const std::vector<int>& slots,
                          std::vector<Sample>& symbols)
{
    const Frame& frame = d_format.frame();
    const int skipped = frame.prefix() - frame.advance();
    symbols.resize(rx() * slots.size() * frame.symbols());
    Sample* out = symbols.data();
    for (const SampleBuffer& buffer : d_buffers) {
        for (const int64_t slot : slots) {
            d_resampler.read(buffer, timing, slot * frame.samples() + skipped, frame.symbols(),
                             &d_samples[skipped]);
            d_modem.demodulate(d_samples.data(), out);
            out += frame.symbols();
        }
    }
}

void BurstReader::choose_pilots(std::vector<int> slots, const Known& known)
{
    const int size = d_format.frame().symbols();
    d_pilots.slots = std::move(slots);
    d_pilots.sent.resize(d_format.streams() * d_pilots.slots.size() * size);
    Sample* out = d_pilots.sent.data();
    for (int t = 0; t < d_format.streams(); ++t) {
        for (const int slot : d_pilots.slots) {
            if (const auto found = known.find(slot); found != known.end())
                std::copy_n(&found->second[t * size], size, out);
            else
                d_format.pilot(slot, t, out);
            out += size;
        }
    }
}

bool BurstReader::follow(const Timing& timing, ChannelEstimator& estimator)
{
    receive(timing, d_pilots.slots, d_pilots.received);
    return estimator.follow(d_pilots);
}

void BurstReader::retime(Timing& timing, ChannelEstimator& estimator) const
{
    const double delay = estimator.best_delay(), doppler = estimator.mean_doppler();
    timing.position += delay * timing.step;
    timing.frequency += doppler / timing.step;
    estimator.shift(delay, doppler);
}

void BurstReader::acquire(Timing timing)
{
    d_trial->forget();
    const int lead = d_format.header_slot(), size = d_format.frame().symbols();
    choose_pilots(range(0, lead), {});
    std::optional<Header> header;
    if (follow(timing, *d_trial) && d_trial->complete()) {
        retime(timing, *d_trial);
        if (follow(timing, *d_trial))
            header = read_header(timing);
    }
    if (!header) {
        ++d_header_failures;
        return;
    }
    if (header->bits_per_symbol != d_format.frame().constellation().bits()) {
        d_other_modulation = header->bits_per_symbol;
        return;
    }
    // The header now serves as pilots too. Frames that touch tell a Doppler from its aliases.
    Known known;
    for (int t = 0; t < d_format.streams(); ++t) {
        const std::vector<Sample> symbols = d_format.header(d_codec, *header, t);
        for (int i = 0; i < d_format.header_frames(); ++i)
            std::copy_n(&symbols[i * size], size, std::back_inserter(known[lead + i]));
    }
    choose_pilots(range(0, d_format.first_data_slot()), known);
    if (follow(timing, *d_trial) && d_trial->complete())
        retime(timing, *d_trial);
    std::swap(d_estimator, d_trial);
    const double start = timing.at(d_estimator->strongest_delay() - 2 * d_format.chirp_samples());
    d_burst = Burst{ *header,
                     timing,
                     timing.origin + std::llround(start),
                     start - std::round(start),
                     known,
                     clock_prior * clock_prior };
}

std::optional<Header> BurstReader::read_header(const Timing& timing)
{
    const Frame& frame = d_format.frame();
    const int lead = d_format.header_slot();
    std::vector<Sample> symbols;
    receive(timing, range(lead, d_format.first_data_slot()), symbols);
    std::vector<float> llrs =
        d_header_detector.llrs(d_trial->taps(0), symbols, lead * frame.samples());
    return d_codec.decode_header(std::move(llrs), d_format.header_frames() * frame.symbols());
}

/// Goes on from the header a frame at a time, each detected with the paths that fit all before it.
void BurstReader::decide_first_frames()
{
    Burst& burst = *d_burst;
    const int first = d_format.first_data_slot();
    const int last = std::min(d_format.closing_slot(burst.header, 1), first + most_decided_frames);
    std::vector<Sample> symbols;
    for (int slot = first; slot <= last; ++slot) {
        const bool closed = slot == d_format.closing_slot(burst.header, 1);
        choose_pilots(range(0, slot + closed), burst.known);
        if (!follow(burst.timing, *d_estimator) || !d_estimator->complete() || slot == last)
            return;
        receive(burst.timing, { slot }, symbols);
        burst.known[slot] =
            d_data_detector.means(d_estimator->taps(0), symbols, slot * d_format.frame().samples());
    }
}

bool BurstReader::fit_window(const std::vector<int>& pilots)
{
    Burst& burst = *d_burst;
    const Timing timing = burst.timing;
    const double clock_variance = burst.clock_variance;
    const auto fit = [&] {
        std::set<int> slots(pilots.begin(), pilots.end());
        for (const auto& [slot, symbols] : burst.known)
            slots.insert(slot);
        choose_pilots({ slots.begin(), slots.end() }, burst.known);
        return track_clock() && d_estimator->complete();
    };
    d_estimator->mark();
    bool heard = fit();
    if (heard && burst.groups_done == 0 && d_estimator->is_crowded()) {
        d_estimator->rewind();
        burst.timing = timing;
        burst.clock_variance = clock_variance;
        decide_first_frames();
        heard = fit();
    }
    burst.known.clear();
    return heard;
}

/// Fits the known paths to the window's pilots, with a Kalman filter on the sender's clock. While
/// its correction matters within this window, the pilots are read again.
bool BurstReader::track_clock()
{
    Timing& timing = d_burst->timing;
    const double before = timing.step, nominal = d_format.oversampling();
    const double prior = d_burst->clock_variance + clock_wander * clock_wander;
    for (int round = 0;; ++round) {
        if (!follow(timing, *d_estimator))
            return false;
        const ChannelEstimator::Drift drift = d_estimator->drift();
        const double weight = prior / (prior + drift.variance);
        const double step =
            std::clamp(before + weight * (timing.step * (1 + drift.rate) - before),
                       nominal * (1 - most_clock_offset), nominal * (1 + most_clock_offset));
        const double change = step / timing.step - 1;
        if (round == most_clock_corrections ||
            change * change < significant_clock_change * drift.variance) {
            // A change that is left for later has not been learnt.
            d_burst->clock_variance = prior * (1 - weight) + change * change;
            return true;
        }
        const double pivot = d_pilots.slots[0] * double(d_format.frame().samples()) + drift.pivot;
        timing.position += pivot * (timing.step - step);
        timing.step = step;
    }
}

Segment BurstReader::read_window()
{
    Burst& burst = *d_burst;
    const Frame& frame = d_format.frame();
    const int first = burst.groups_done, last = window_end();
    std::vector<int> data;
    std::vector<int> pilots = first == 0
                                  ? range(0, d_format.first_data_slot())
                                  : std::vector{ d_format.closing_slot(burst.header, first) };
    for (int group = first; group < last; ++group) {
        const int closing = d_format.closing_slot(burst.header, group + 1);
        for (int slot = pilots.back() + 1; slot < closing; ++slot)
            data.push_back(slot);
        pilots.push_back(closing);
    }
    const bool heard = fit_window(pilots);

    // Time counts in the frame's samples, about where the radio's count has it.
    const auto time = [&](int64_t slot) {
        const int64_t chirp = std::max<int64_t>(burst.start_sample, 0) / d_format.oversampling();
        return chirp + 2 * d_format.chirp_samples() + slot * frame.samples() + frame.prefix();
    };
    Segment segment{ burst.header, first == 0, {}, {}, {}, {} };
    for (const int slot : data)
        segment.starts.push_back(time(slot));
    receive(burst.timing, data, segment.symbols);
    BurstReport& report = segment.report;
    report.snr_db = no_signal_snr_db;
    if (heard) {
        segment.csi = d_estimator->taps(time(d_pilots.slots[0]));
        report.paths = d_estimator->paths(0).paths;
        report.snr_db = 10 * std::log10(d_estimator->snr());
        retime(burst.timing, *d_estimator);
    }
    report.start_sample = burst.start_sample;
    report.start_fraction = burst.start_fraction;
    report.carrier_offset_hz = (burst.timing.frequency - d_format.offset()) *
                               d_format.oversampling() * d_format.sample_rate_hz();
    report.clock_offset_ppm = 1e6 * (d_format.oversampling() / burst.timing.step - 1);
    burst.groups_done = last;
    if (last == d_format.groups(burst.header))
        d_burst.reset();
    return segment;
}

} // namespace gr::mpdd::dsp
