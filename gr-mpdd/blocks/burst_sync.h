#pragma once

#include "base.h"
#include "../dsp/burst/reader.h"

namespace gr::mpdd {

/// A radio's samples in; demodulated data frames out, with `mpdd_frame` and `mpdd_csi` for a
/// detector, and the tags of `packet_sink`.
class burst_sync : public Base
{
public:
    burst_sync(const dsp::BurstFormat& format, int64_t rx, double false_alarm);

    void forecast(int noutput_items, gr_vector_int& required) override;
    bool start() override;

private:
    int process(int room,
                int available,
                gr_vector_const_void_star& in,
                gr_vector_void_star& out) override;
    bool input_ended() const;
    void write_tags(uint64_t offset);

    std::optional<dsp::BurstReader> d_kernel;
    double d_false_alarm;
    std::optional<dsp::Segment> d_segment; ///< is being written
    size_t d_frames_written = 0;
    bool d_finished = false, d_warned = false;
    std::vector<const gr_complex*> d_in;
};

} // namespace gr::mpdd
