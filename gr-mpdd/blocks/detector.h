#pragma once

#include "base.h"
#include "../dsp/detector.h"
#include <atomic>

namespace gr::mpdd {

/// Demodulated frames in; bits, LLRs or symbols out. Takes the channel from `mpdd_csi`, the
/// time from `mpdd_frame`, and what is known of a frame's bits from `mpdd_priors`.
class detector : public Base
{
public:
    explicit detector(std::unique_ptr<dsp::Detector> kernel);

    dsp::Detector& kernel() { return *d_kernel; }
    /// Frames that came out as zeros, for want of a channel, a signal or finite samples.
    uint64_t erased_frames() const { return d_erased; }

private:
    int process(int room,
                int available,
                gr_vector_const_void_star& in,
                gr_vector_void_star& out) override;
    void take_waiting_csi(bool estimated);
    int take_priors(int frames);
    void take_time(const gr::tag_t& tag);
    void detect(int frames, gr_vector_const_void_star& in, gr_vector_void_star& out);

    std::unique_ptr<dsp::Detector> d_kernel;
    uint64_t d_next_start = 0;      ///< the next frame's first sample after the prefix
    std::optional<gr::tag_t> d_csi; ///< waits for the next frame
    int d_batch = 1;                ///< the most frames for each thread in one call
    std::vector<uint64_t> d_starts;
    std::vector<std::vector<float>> d_priors; ///< each stream's for the batch, if that has any
    bool d_no_signal = false;                 ///< the last CSI had no paths
    std::vector<const gr_complex*> d_in;
    std::atomic<uint64_t> d_erased{ 0 };
    bool d_warned_of_frame = false, d_warned_of_floor = false;
};

} // namespace gr::mpdd
