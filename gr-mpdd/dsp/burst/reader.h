#pragma once

#include "../estimation/path_extractor.h"
#include "adviser.h"
#include "burst_recorder.h"
#include "preamble_detector.h"
#include "segment.h"
#include "timing.h"

namespace gr::mpdd::dsp {

struct ReaderOptions
{
    int64_t rx = 1;
    double false_alarm = 1e-9;
    /// How far the carrier frequency offset is searched each way: a quarter of the frame's rate.
    std::optional<double> max_carrier_offset_hz;
    /// Segments get their `raw_frames`, if the burst's code gives feedback.
    bool keeps_raw_frames = false;
    /// Each burst gets a `recording`, for the radar.
    bool sensing = false;
};

ChannelTracker::Options tracker_options(const BurstFormat& format, int rx);

/// Receiver front end: synchronisation in time, carrier frequency offset (CFO) and sample clock,
/// header decoding, channel estimation and demodulation, for both burst formats. It goes on looking
/// for preambles during a burst, so that one that was cut short does not hide the next. The result
/// does not depend on how the stream is cut.
class BurstReader
{
public:
    BurstReader(const BurstFormat& format, const ReaderOptions& options);

    const BurstFormat& format() const { return d_format; }
    const ReaderOptions& options() const { return d_options; }
    int rx() const { return static_cast<int>(d_buffers.size()); }

    /// Keeps the samples until `next` has used them.
    void push(const Sample* const* in, size_t count);
    /// The samples that it still holds. No burst that is yet to come has a frame before them.
    int64_t first_held() const { return d_buffers[0].first(); }
    int64_t pushed() const { return d_buffers[0].end(); }
    /// No more samples will come.
    void finish() { d_finished = true; }
    /// Nothing if it needs more samples.
    std::optional<Segment> next();

    uint64_t triggers() const;
    /// Bursts whose preamble was found, but no header.
    uint64_t header_failures() const { return d_header_failures; }
    /// Preambles that were passed over, since they came faster than headers can.
    uint64_t preambles_dropped() const { return d_preambles_dropped; }
    /// The bits for each symbol of the last burst that had another modulation than the frame.
    std::optional<int> other_modulation() const { return d_other_modulation; }

private:
    struct Burst
    {
        Header header;
        Timing first_timing, timing;
        BurstReport report;
        int read, released;           ///< slots
        std::deque<Timing> timings{}; ///< of the frames that have been read, and not released
        ClockLoop clock{};
        Complex turn = 0; ///< the sum of the taps' turns from one block to the next
        bool opened = false;
        std::vector<Sample> raw_frames{}; ///< that no segment has taken yet
        std::optional<BurstRecorder> recorder{};
    };

    int64_t needs(const Timing& timing, int slots) const;
    int overhang() const;
    double end_of(const Timing& timing, int slots) const;
    int slots_to_read() const;
    int64_t start_of(const Timing& first_timing, int slot) const;
    Timing window_of(const Timing& timing, int slot) const;
    void read_slot(
        ChannelTracker& tracker, const Timing& timing, int slot, uint64_t start, Priors priors);
    void scan();
    std::vector<Path> sound(Timing& timing);
    std::optional<Header> read_header(const Timing& timing, int version);
    void acquire(Timing timing);
    BurstReport report_of(const Timing& timing, const std::vector<Path>& paths) const;
    void follow_burst(int first_slot, int frames);
    void read_hop();

    BurstFormat d_format;
    ReaderOptions d_options;
    std::vector<SampleBuffer> d_buffers;
    std::deque<PreambleDetector> d_preamble_detectors; ///< each for a part of the CFO's range
    Resampler d_resampler;
    Modem d_modem;
    PacketCodec d_codec;
    ChannelTracker d_sounder; ///< searches the first pilots for a burst's timing and CFO
    std::unique_ptr<ChannelTracker> d_tracker, d_trial; ///< the burst's, and a candidate's
    PathExtractor d_first_paths, d_last_paths;
    Adviser d_adviser;
    std::deque<Timing> d_candidates;
    std::optional<Burst> d_burst;
    std::deque<Segment> d_segments;
    Aligned<Sample> d_samples, d_symbols;
    std::vector<Sample> d_raw_lead; ///< the frames of the last header that was tried
    int d_likely_version = Header::newest_version;
    int64_t d_acquired_until = INT64_MIN; ///< a candidate before this is the last burst again
    int64_t d_failures_until = INT64_MIN; ///< where the failed headers would end, back to back
    bool d_finished = false;
    uint64_t d_header_failures = 0, d_preambles_dropped = 0;
    std::optional<int> d_other_modulation;
};

} // namespace gr::mpdd::dsp
