#pragma once

#include "base.h"
#include "../dsp/radar/radar.h"
#include <atomic>
#include <future>

namespace gr::mpdd {

/// Monostatic radar as a block: sent symbols, then received ones, in; `targets` and maps as
/// messages out. Estimates run on a thread of their own, so that the stream need not wait for them.
class radar : public Base
{
public:
    radar(const dsp::Frame& frame,
          const dsp::RadarOptions& options,
          int64_t tx,
          int64_t rx,
          std::optional<double> noise_power,
          bool every_frame);

    /// For what does not change while it runs: the grid and the blind speed.
    const dsp::Radar& kernel() const { return d_kernel; }
    void set_noise_power(std::optional<double> noise_power);
    uint64_t processed_frames() const { return d_processed; }
    uint64_t skipped_frames() const { return d_skipped; }

    void forecast(int noutput_items, gr_vector_int& required) override;
    bool start() override;
    bool stop() override;

private:
    int process(int room,
                int available,
                gr_vector_const_void_star& in,
                gr_vector_void_star& out) override;
    void restart(const gr::tag_t& tag);
    void hand_over();
    void estimate(uint64_t first_sample);

    dsp::Radar d_kernel;
    const int d_tx, d_rx;
    const bool d_every_frame;
    const std::vector<uint64_t> d_starts;
    const size_t d_length;             ///< symbols of one stream in an estimate
    std::atomic<double> d_noise_power; ///< negative if it is not known
    std::vector<gr_complex> d_filling, d_working;
    size_t d_filled = 0;
    uint64_t d_first_sample = 0; ///< of the frames that are filling
    int d_held = 0;              ///< input that is copied, and not yet consumed
    std::atomic<uint64_t> d_processed{ 0 }, d_skipped{ 0 };
    bool d_warned = false, d_warned_of_limit = false;
    std::future<void> d_job; ///< last, so that it ends before what it uses does
};

} // namespace gr::mpdd
