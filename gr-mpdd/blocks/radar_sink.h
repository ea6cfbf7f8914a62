#pragma once

#include "base.h"
#include "burst_time.h"
#include "../dsp/transceiver/radar_receiver.h"
#include <future>

namespace gr::mpdd {

/// The receiving half of a radar transceiver: a radio's samples in; the radar's messages and
/// `status` out. Unless `every_frame` is set, it works on a thread of its own, and passes over the
/// samples that come meanwhile.
class radar_sink : public Base
{
public:
    radar_sink(const dsp::BurstFormat& format,
               const dsp::RadarOptions& radar,
               const dsp::RadarReceiver::Options& options,
               bool every_frame);

    /// As the message of that name.
    pmt::pmt_t status() const;

    bool start() override;
    bool stop() override;

private:
    int process(int room,
                int available,
                gr_vector_const_void_star& in,
                gr_vector_void_star& out) override;
    void take_time(const gr::tag_t& tag);
    void advance();
    void step(const std::vector<dsp::SampleBuffer>& samples, int64_t first);
    void publish_lock(int64_t sample);

    dsp::RadarReceiver d_kernel;
    const double d_rate_hz; ///< the radio's
    const bool d_every_frame;
    const int64_t d_kept; ///< the most samples that wait for a step
    /// They count the samples that `rx_time` shows to be lost, too.
    std::vector<dsp::SampleBuffer> d_samples, d_working;
    std::optional<std::pair<uint64_t, RadioTime>> d_time; ///< the last `rx_time`, and its offset
    mutable std::mutex d_lock_mutex;
    dsp::RadarLock d_lock;
    bool d_warned = false, d_warned_of_limit = false;
    std::future<void> d_job; ///< last, so that it ends before what it uses does
};

} // namespace gr::mpdd
