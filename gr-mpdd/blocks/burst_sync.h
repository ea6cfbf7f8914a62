#pragma once

#include "base.h"
#include "../dsp/burst/reader.h"
#include "burst_time.h"
#include <atomic>
#include <set>

namespace gr::mpdd {

/// Receiver front end as a block: a radio's samples in; demodulated data frames out, tagged for
/// `packet_sink`. Where the signal was gone, `mpdd_csi` has no paths. It follows the `rx_time` and
/// `rx_rate` tags of input 0.
class burst_sync : public Base
{
public:
    burst_sync(const dsp::BurstFormat& format, const dsp::ReaderOptions& options);

    /// Over all runs.
    uint64_t preambles_dropped() const { return d_preambles_dropped; }

    void forecast(int noutput_items, gr_vector_int& required) override;
    bool start() override;

private:
    int process(int room,
                int available,
                gr_vector_const_void_star& in,
                gr_vector_void_star& out) override;
    bool input_ended() const;
    void follow_time(const gr::tag_t& tag);
    void next_segment();
    void log_advice(const std::string& advice);
    std::optional<RadioTime> time_of(const dsp::BurstReport& report);
    void write_frame(gr_vector_void_star& out, int place);
    void write_failure(gr_vector_void_star& out, int place);
    void write_tags(uint64_t offset);

    std::optional<dsp::BurstReader> d_kernel;
    SampleClock d_clock;
    std::optional<RadioTime> d_burst_time;
    std::optional<dsp::Segment> d_segment; ///< is being written
    size_t d_frames_written = 0;
    uint64_t d_dropped_in_earlier_runs = 0;
    std::atomic<uint64_t> d_preambles_dropped = 0;
    std::set<std::string> d_logged_advice;
    bool d_finished = false, d_warned_of_modulation = false, d_warned_of_tag = false,
         d_warned_of_rate = false;
    std::vector<const gr_complex*> d_in;
};

} // namespace gr::mpdd
