#include "reader.h"

#include "../core/checks.h"
#include "../core/size_limits.h"
#include <algorithm>

namespace gr::mpdd::dsp {
namespace {

/// The frame's samples, beyond the cyclic prefix, for the pulse's tails and for timing that moves.
constexpr int guard_samples = 32;
/// A preamble's CFO is coarse: it may be off by this many bins of a chirp's length.
constexpr double preamble_cfo_error_bins = 1.5;
/// The first pilots are all known, so their fit settles quickly.
constexpr int sounding_rounds = 3;
constexpr int most_header_rounds = 8;
/// Over all antennas. A header needs about 7 dB more than this.
constexpr double least_header_snr_db = -9;
/// So many headers may fail at once. After that, one is tried for each header's length of samples.
constexpr int most_failures_at_once = 16;
/// A report's paths are those of about the last four frames.
constexpr int report_blocks = 64;
/// The timing catches up with the sender's clock over so many frames.
constexpr int clock_horizon_frames = 32;
/// The reported SNR stays in this range, so that its logarithm is finite.
constexpr double least_snr = 1e-3, most_snr = 1e12;

Pulse pulse_of(const BurstFormat& format)
{
    return format.oversampling() > 1 ? Pulse::raised_cosine(BurstFormat::roll_off)
                                     : Pulse::emulator();
}

ChannelTracker::Options sounder_options(const BurstFormat& format, int rx)
{
    ChannelTracker::Options options = tracker_options(format, rx);
    const int middle = middle_delay(format.frame());
    options.area = { middle - format.max_timing_error(), middle + format.max_timing_error(),
                     options.area.max_doppler + preamble_cfo_error_bins / format.chirp_samples() };
    options.window = format.header_frames();
    return options;
}

double snr_db_of(const ChannelTracker& tracker)
{
    const ChannelTracker::Quality& quality = tracker.quality();
    return 10 * std::log10(std::clamp(quality.signal / quality.noise, least_snr, most_snr));
}

} // namespace

ChannelTracker::Options tracker_options(const BurstFormat& format, int rx)
{
    return { format.streams(),
             rx,
             format.sample_rate_hz(),
             ChannelTracker::usual_area(format.frame()),
             true,
             std::max(ChannelTracker::usual_window, format.first_data_slot()) };
}

BurstReader::BurstReader(const BurstFormat& format, const ReaderOptions& options)
    : d_format(format),
      d_options(options),
      d_buffers(in_range("the number of received streams", options.rx, 1, limits::max_burst_rx)),
      d_resampler(Resampler::decimator(format, BurstFormat::pulse_reach)),
      d_modem(format.frame()),
      d_sounder(format.frame(), sounder_options(format, rx())),
      d_tracker(std::make_unique<ChannelTracker>(format.frame(), tracker_options(format, rx()))),
      d_trial(std::make_unique<ChannelTracker>(format.frame(), tracker_options(format, rx()))),
      d_first_paths(pulse_of(format),
                    format.header_frames() * format.frame().samples() /
                        d_sounder.fit().block_samples()),
      d_last_paths(pulse_of(format), report_blocks),
      d_adviser(format.frame()),
      d_samples(format.frame().samples()),
      d_symbols(rx() * format.frame().symbols())
{
    require(options.false_alarm >= 1e-15 && options.false_alarm <= 1e-3, "false_alarm",
            options.false_alarm, "from 1e-15 to 0.001");
    require(
        !options.sensing || format.oversampling() > 1, "oversampling", format.oversampling(),
        "2 or more for sensing, since bursts without a pulse cannot be aligned with each other");
    const double rate = format.sample_rate_hz(), usual = PreambleDetector::most_offset;
    const double most_hz = options.max_carrier_offset_hz.value_or(usual * rate);
    const double band_hz = rate * std::max(format.oversampling() - 1.0, 2 * usual) / 2;
    require(
        most_hz >= 0 && most_hz <= band_hz, "max_carrier_offset_hz", most_hz, "from 0 to ", band_hz,
        " at this sample_rate_hz and oversampling, so that the signal can fit the radio's band");
    const int count = std::max(static_cast<int>(std::ceil(most_hz / rate / usual - 1e-9)), 1);
    const double each = most_hz / rate / count;
    for (int i = 0; i < count; ++i)
        d_preamble_detectors.emplace_back(format, rx(), options.false_alarm / count,
                                          (2 * i + 1 - count) * each, each);
}

uint64_t BurstReader::triggers() const
{
    uint64_t count = 0;
    for (const PreambleDetector& detector : d_preamble_detectors)
        count += detector.triggers();
    return count;
}

void BurstReader::push(const Sample* const* in, size_t count)
{
    const auto before = [this](const Timing& timing, int slot) {
        const Frame& frame = d_format.frame();
        const int sample = slot * frame.samples() - 2 * frame.prefix() - guard_samples;
        return timing.origin + static_cast<int64_t>(timing.at(sample));
    };
    int64_t oldest = d_burst ? before(d_burst->timing, d_burst->read) : INT64_MAX;
    for (const PreambleDetector& detector : d_preamble_detectors)
        oldest = std::min(oldest, detector.oldest());
    for (const Timing& candidate : d_candidates)
        oldest = std::min(oldest, before(candidate, 0));
    for (SampleBuffer& buffer : d_buffers) {
        buffer.release(oldest);
        buffer.append(*in++, count);
    }
}

int BurstReader::overhang() const
{
    return d_options.sensing ? BurstRecorder::overhang(d_format.frame()) : 0;
}

/// The last place that is read for so many slots, from the timing's origin.
double BurstReader::end_of(const Timing& timing, int slots) const
{
    const Frame& frame = d_format.frame();
    return timing.at(1.0 * slots * frame.samples() - frame.advance() + 1 + overhang());
}

int64_t BurstReader::needs(const Timing& timing, int slots) const
{
    return timing.origin + static_cast<int64_t>(end_of(timing, slots)) + d_resampler.reach();
}

/// How many of the burst's slots must have been read for the next hop.
int BurstReader::slots_to_read() const
{
    return std::min(std::max(d_burst->released, d_format.first_data_slot()) + ChannelTracker::hop +
                        ChannelTracker::lookahead,
                    d_format.slots(d_burst->header));
}

std::optional<Segment> BurstReader::next()
{
    constexpr int64_t never = INT64_MAX;
    const Frame& frame = d_format.frame();
    while (d_segments.empty()) {
        // Steps are taken in the order of the samples that they wait for.
        int64_t search = d_preamble_detectors[0].needs(), header = never, hop = never;
        if (!d_candidates.empty()) // Its timing may yet move.
            header = needs(d_candidates.front(), d_format.first_data_slot()) +
                     (d_format.max_timing_error() + 1) * d_format.oversampling();
        if (d_burst)
            hop = needs(d_burst->timing, slots_to_read());
        int64_t end = d_buffers[0].end();
        if (d_finished) {
            // Zeros stand in for the echoes that were cut off, but not for whole frames.
            const int64_t last =
                end + (frame.prefix() + guard_samples + overhang()) * d_format.oversampling();
            hop = hop > last ? never : hop;
            header = header > last ? never : header;
            end += PreambleDetector::lag(d_format) * d_format.oversampling();
        }
        const int64_t first = std::min({ search, header, hop });
        if (first > end)
            return std::nullopt;
        if (first == hop) {
            read_hop();
        } else if (first == header) {
            acquire(d_candidates.front());
            d_candidates.pop_front();
        } else {
            scan();
        }
    }
    std::optional<Segment> segment = std::move(d_segments.front());
    d_segments.pop_front();
    return segment;
}

void BurstReader::scan()
{
    const size_t known = d_candidates.size();
    for (PreambleDetector& detector : d_preamble_detectors)
        detector.advance(d_buffers, d_candidates);
    for (size_t i = known; i < d_candidates.size(); ++i)
        d_candidates[i].position -= middle_delay(d_format.frame()) * d_format.oversampling();
}

/// Time counts in the frame's samples, about where the radio's count has it.
int64_t BurstReader::start_of(const Timing& first_timing, int slot) const
{
    const int64_t first = first_timing.origin + std::llround(first_timing.position);
    return std::max<int64_t>(first, 0) / d_format.oversampling() +
           int64_t{ slot } * d_format.frame().samples() + d_format.frame().prefix();
}

Timing BurstReader::window_of(const Timing& timing, int slot) const
{
    const Frame& frame = d_format.frame();
    const double first = 1.0 * slot * frame.samples() + frame.prefix() - frame.advance();
    return { timing.origin, timing.at(first), timing.step, timing.frequency };
}

void BurstReader::read_slot(
    ChannelTracker& tracker, const Timing& timing, int slot, uint64_t start, Priors priors)
{
    const Frame& frame = d_format.frame();
    for (int r = 0; r < rx(); ++r) {
        d_resampler.read(d_buffers[r], window_of(timing, slot), 0, frame.symbols(),
                         &d_samples[frame.prefix() - frame.advance()]);
        d_modem.demodulate(d_samples.data(), &d_symbols[r * frame.symbols()]);
    }
    tracker.push(d_symbols.data(), start, std::move(priors));
}

/// Finds the paths in the pilots that both formats begin with, and moves the timing and the carrier
/// to suit them. Returns the paths as they then lie.
std::vector<Path> BurstReader::sound(Timing& timing)
{
    const Frame& frame = d_format.frame();
    const int count = d_format.header_frames();
    d_sounder.restart();
    for (int slot = 0; slot < count; ++slot)
        read_slot(d_sounder, timing, slot, slot * frame.samples() + frame.advance(),
                  d_format.lead_priors(Header::newest_version, slot));
    for (int round = 0; round < sounding_rounds; ++round)
        d_sounder.iterate();
    d_sounder.assess(count);
    std::vector<Path> paths = d_first_paths.extract(
        d_sounder.fit(), 0, count * frame.samples() - frame.prefix(), d_sounder.quality().noise, 0);
    if (paths.empty())
        return paths;
    const double delay = best_delay(frame, pulse_of(d_format), paths, d_format.max_timing_error());
    timing.position += delay * timing.step;
    timing.frequency += mean_doppler(paths) / timing.step;
    for (Path& path : paths)
        path.delay_samples -= delay;
    return paths;
}

std::optional<Header> BurstReader::read_header(const Timing& timing, int version)
{
    d_trial->restart(d_sounder.noise_powers());
    d_raw_lead.clear();
    for (int slot = 0; slot < d_format.first_data_slot(); ++slot) {
        read_slot(*d_trial, timing, slot, start_of(timing, slot),
                  d_format.lead_priors(version, slot));
        if (d_options.keeps_raw_frames)
            d_raw_lead.insert(d_raw_lead.end(), d_symbols.begin(), d_symbols.end());
    }
    for (int round = 0; round < most_header_rounds; ++round) {
        d_trial->iterate();
        std::vector<std::vector<float>> llrs;
        for (int slot = d_format.header_slot(version); slot < d_format.first_data_slot(); ++slot)
            llrs.push_back(d_trial->llrs(slot));
        if (const auto header = d_format.read_header(d_codec, version, llrs))
            return header;
    }
    return std::nullopt;
}

BurstReport BurstReader::report_of(const Timing& timing, const std::vector<Path>& paths) const
{
    BurstReport report;
    const double delay = paths.empty() ? middle_delay(d_format.frame()) : paths[0].delay_samples;
    const double start = timing.at(delay - 2 * d_format.chirp_samples());
    report.start_sample = timing.origin + std::llround(start);
    report.start_fraction = start - std::round(start);
    report.carrier_offset_hz = (timing.frequency - d_format.offset()) * d_format.oversampling() *
                               d_format.sample_rate_hz();
    report.snr_db = snr_db_of(d_sounder);
    return report;
}

void BurstReader::acquire(Timing timing)
{
    const int lead = d_format.first_data_slot();
    const int64_t place = timing.origin + std::llround(timing.position);
    const int64_t length = int64_t{ lead } * d_format.frame().samples() * d_format.oversampling();
    // A burst also shows one frame rate away, through the pulse's roll-off. The clearer one stays.
    const bool is_rival = place < d_acquired_until;
    if (is_rival &&
        (!d_burst || d_burst->opened ||
         std::fabs(timing.frequency - d_burst->first_timing.frequency) * timing.step < 0.5))
        return;
    if (d_failures_until > place + most_failures_at_once * length) {
        ++d_preambles_dropped;
        return;
    }
    const std::vector<Path> paths = sound(timing);
    if (is_rival && snr_db_of(d_sounder) <= d_burst->report.snr_db)
        return;
    // Data can pass for a preamble, but not for the pilots.
    const bool has_pilots =
        !paths.empty() && snr_db_of(d_sounder) + 10 * std::log10(rx()) > least_header_snr_db;
    std::optional<Header> header;
    for (const int version : { d_likely_version, 1 + Header::newest_version - d_likely_version })
        if (!header && has_pilots)
            header = read_header(timing, version);
    if (!header) {
        ++d_header_failures;
        d_failures_until = std::max(d_failures_until, place) + length;
        if (has_pilots && !is_rival && !d_burst) {
            Segment& segment = d_segments.emplace_back();
            segment.report = report_of(timing, paths);
            segment.report.advice = d_adviser.on_lost_header(d_sounder);
        }
        return;
    }
    d_likely_version = header->version;
    d_acquired_until = place + d_format.chirp_samples() * d_format.oversampling();
    if (header->bits_per_symbol != d_format.frame().constellation().bits()) {
        d_other_modulation = header->bits_per_symbol;
        return;
    }
    // The header now serves as pilots too.
    int slot = d_format.header_slot(header->version);
    for (Priors& known : d_format.header_as_priors(d_codec, *header))
        d_trial->set_priors(slot++, std::move(known));
    const int excess = std::max(lead - ChannelTracker::hop, 0);
    if (excess > 0) {
        d_trial->converge(lead);
        d_trial->drop(excess);
    }
    std::swap(d_tracker, d_trial);
    d_adviser.start_burst();
    d_burst = Burst{ *header, timing, timing, report_of(timing, paths), lead, excess };
    if (header->code.gives_feedback())
        d_burst->raw_frames.swap(d_raw_lead);
    if (d_options.sensing)
        d_burst->recorder.emplace(d_format, rx(), timing)
            .read(d_resampler, d_buffers, end_of(timing, lead));
}

/// Measures the carrier and the clock on frames that have left the tracker, and steers the timing.
void BurstReader::follow_burst(int first_slot, int frames)
{
    Burst& burst = *d_burst;
    const Frame& frame = d_format.frame();
    const BasisFit& fit = d_tracker->fit();
    const double nominal = d_format.oversampling();
    const auto moved = [&](const Timing& window, int slot) {
        return (window.position - window_of(burst.first_timing, slot).position) / nominal;
    };
    for (int k = 0; k < frames; ++k) {
        const int64_t window = start_of(burst.first_timing, first_slot + k) - frame.advance();
        burst.clock.add(fit, window, frame.symbols(), moved(burst.timings[k], first_slot + k));
        burst.turn += fit.turn(window, window + frame.symbols());
    }
    const double time = 1.0 * burst.read * frame.samples();
    const double step =
        nominal * (1 + burst.clock.stretch(start_of(burst.first_timing, burst.read),
                                           moved(window_of(burst.timing, burst.read), burst.read),
                                           1.0 * clock_horizon_frames * frame.samples()));
    burst.timing.position += time * (burst.timing.step - step);
    burst.timing.step = step;

    const double doppler = std::arg(burst.turn) / (2 * pi * fit.block_samples());
    burst.report.carrier_offset_hz =
        ((burst.timing.frequency - d_format.offset()) * nominal + doppler) *
        d_format.sample_rate_hz();
    burst.report.clock_offset_ppm = 1e6 * (1 / (1 + burst.clock.drift()) - 1);
    burst.report.snr_db = snr_db_of(*d_tracker);
    burst.report.interferer_hz = d_tracker->interferer_hz();
}

void BurstReader::read_hop()
{
    Burst& burst = *d_burst;
    ChannelTracker& tracker = *d_tracker;
    const Frame& frame = d_format.frame();
    for (const int end = slots_to_read(); burst.read < end; ++burst.read) {
        burst.timings.push_back(window_of(burst.timing, burst.read));
        read_slot(tracker, burst.timing, burst.read, start_of(burst.first_timing, burst.read),
                  d_format.priors(burst.header, burst.read));
        if (d_options.keeps_raw_frames && burst.header.code.gives_feedback())
            burst.raw_frames.insert(burst.raw_frames.end(), d_symbols.begin(), d_symbols.end());
    }
    if (burst.recorder)
        burst.recorder->read(d_resampler, d_buffers, end_of(burst.timing, burst.read));
    const bool ends = burst.read == d_format.slots(burst.header);
    const int lead = std::max(d_format.first_data_slot() - burst.released, 0);
    const int frames = ends ? tracker.waiting() - lead : ChannelTracker::hop;
    d_adviser.watch(tracker, burst.header, lead + frames, tracker.converge(lead + frames));
    burst.report.advice = d_adviser.advice();
    if (lead > 0)
        tracker.drop(lead);
    int slot = burst.released + lead;
    std::vector<EstimatedFrames> runs = tracker.release(frames);
    follow_burst(slot, frames);
    if (ends) {
        const int64_t last =
            start_of(burst.first_timing, burst.read) - frame.prefix() - frame.advance();
        const int64_t first =
            start_of(burst.first_timing, std::max(burst.read - ChannelTracker::hop, 0));
        burst.report.paths =
            d_last_paths.extract(tracker.fit(), first - frame.advance(), last,
                                 tracker.quality().noise, tracker.common_gain().phase_noise());
        const double mean = std::arg(burst.turn) / (2 * pi * tracker.fit().block_samples());
        for (Path& path : burst.report.paths) {
            path.doppler_hz = (path.doppler_hz - mean) * d_format.sample_rate_hz();
            for (size_t pair = 0; pair < path.gain.size(); ++pair)
                path.gain[pair] /= tracker.scale(pair / path.tx);
        }
    }

    const size_t size = frame.symbols();
    for (EstimatedFrames& run : runs) {
        Segment segment;
        segment.header = burst.header;
        segment.opens_burst = !burst.opened;
        segment.report = burst.report;
        std::vector<size_t> data; // Format 1 has frames that are all pilots.
        for (size_t k = 0; k < run.starts.size(); ++k, burst.timings.pop_front()) {
            if (d_format.is_pilot_frame(burst.header, slot++))
                continue;
            data.push_back(k);
            segment.starts.push_back(run.starts[k]);
            segment.timings.push_back(burst.timings.front());
            std::copy_n(&run.corrections[k * size], size, std::back_inserter(segment.corrections));
        }
        for (int r = 0; r < rx(); ++r)
            for (const size_t k : data) {
                const Sample* symbols = &run.symbols[(r * run.starts.size() + k) * size];
                segment.symbols.insert(segment.symbols.end(), symbols, symbols + size);
            }
        segment.csi = std::move(run.csi);
        if (!data.empty()) {
            segment.raw_frames.swap(burst.raw_frames);
            if (ends && burst.recorder) {
                segment.recording =
                    std::make_shared<PacketFrames>(burst.recorder->frames(d_format, burst.report));
                burst.recorder.reset();
            }
            d_segments.push_back(std::move(segment));
            burst.opened = true;
        }
    }
    burst.released = slot;
    if (ends)
        d_burst.reset();
}

} // namespace gr::mpdd::dsp
