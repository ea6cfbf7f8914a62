#pragma once

#include "../modem.h"
#include "auxiliary_detector.h"
#include "../estimation/channel_estimator.h"
#include "segment.h"
#include "preamble_detector.h"
#include <map>

namespace gr::mpdd::dsp {

/// Receiver front end: synchronisation in time, carrier frequency offset (CFO) and sample clock,
/// header decoding, channel estimation and demodulation. It goes on looking for preambles during a
/// burst, so that one that was cut short does not hide the next. The result does not depend on how
/// the stream is cut.
class BurstReader
{
public:
    BurstReader(const BurstFormat& format, int64_t rx, double false_alarm);

    const BurstFormat& format() const { return d_format; }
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

    uint64_t triggers() const { return d_preamble_detector.triggers(); }
    /// Bursts whose preamble was found, but no header.
    uint64_t header_failures() const { return d_header_failures; }
    /// The bits for each symbol of the last burst that had another modulation than the frame.
    std::optional<int> other_modulation() const { return d_other_modulation; }

private:
    /// Symbols that have become known, by slot, with streams stacked.
    using Known = std::map<int, std::vector<Sample>>;
    struct Burst
    {
        Header header;
        Timing timing;
        int64_t start_sample;
        double start_fraction;
        Known known;
        double clock_variance;
        int groups_done = 0;
    };

    int64_t needs(const Timing& timing, int last_slot) const;
    int window_end() const;
    void receive(const Timing& timing, const std::vector<int>& slots, std::vector<Sample>& symbols);
    void choose_pilots(std::vector<int> slots, const Known& known);
    bool follow(const Timing& timing, ChannelEstimator& estimator);
    void retime(Timing& timing, ChannelEstimator& estimator) const;
    void acquire(Timing timing);
    std::optional<Header> read_header(const Timing& timing);
    bool track_clock();
    void decide_first_frames();
    bool fit_window(const std::vector<int>& slots);
    Segment read_window();

    BurstFormat d_format;
    std::vector<SampleBuffer> d_buffers;
    PreambleDetector d_preamble_detector;
    Resampler d_resampler;
    Modem d_modem;
    PacketCodec d_codec;
    AuxiliaryDetector d_header_detector, d_data_detector;
    std::unique_ptr<ChannelEstimator> d_estimator, d_trial; ///< the burst's, and a candidate's
    std::deque<Timing> d_candidates;
    std::optional<Burst> d_burst;
    Pilots d_pilots;
    Aligned<Sample> d_samples;
    bool d_finished = false;
    uint64_t d_header_failures = 0;
    std::optional<int> d_other_modulation;
};

} // namespace gr::mpdd::dsp
