#pragma once

#include "stream_format.h"

namespace gr::mpdd {

/// The time of the next demodulated frame, and its index in its run of back-to-back frames.
class FrameCounter
{
public:
    explicit FrameCounter(const dsp::Frame& frame)
        : d_samples(frame.samples()), d_start(frame.prefix())
    {
    }

    uint64_t start() const { return d_start; }
    uint32_t index() const { return d_index; }
    void advance()
    {
        d_start += d_samples;
        ++d_index;
    }

    /// Takes an `mpdd_frame`, or throws. One that repeats the expected time continues the run.
    void follow(const gr::tag_t& tag)
    {
        const uint64_t start = read_count(tag.value, "the value of mpdd_frame");
        d_index = start == d_start ? d_index : 0;
        d_start = start;
    }

private:
    int d_samples;
    uint64_t d_start;
    uint32_t d_index = 0;
};

} // namespace gr::mpdd
