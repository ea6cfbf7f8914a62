#pragma once

#include "clock_resampler.h"
#include "front_end.h"
#include <functional>
#include <map>
#include <mutex>

namespace gr::mpdd::dsp {

/// All impairments of one end: a `FrontEnd`, with the clock's resampler between its two stages.
///
/// The output is the same to the bit however the stream is cut. One thread may call `advance` while
/// others make changes. An "air" sample is a transmitter's output, or a receiver's input.
class Impairments
{
public:
    struct Moved
    {
        size_t in, out;
    };

    Impairments(const ImpairmentSettings& settings, End end, int streams, uint64_t seed);

    int streams() const { return static_cast<int>(d_in.size()); }

    /// Edits the latest settings, from the next sample. If it throws, nothing has changed.
    void update(const std::function<void(ImpairmentSettings&)>& edit);
    /// From that air sample on, in place of all that was scheduled from there.
    void schedule(const ImpairmentSettings& settings, uint64_t air_sample);
    /// The stream stops at that air sample, until it is told of another or of none.
    void hold_at(std::optional<uint64_t> air_sample);

    /// Takes up to `count` inputs from index `at.in`, and writes up to `room` outputs from
    /// `at.out`: a few thousand at most, under one setting. With `ended`, no input follows these.
    Moved advance(const Sample* const* in,
                  Sample* const* out,
                  Moved at,
                  size_t count,
                  size_t room,
                  bool ended);

    // For the thread that calls `advance`.
    uint64_t inputs() const { return d_inputs; }
    uint64_t outputs() const { return d_outputs; }
    uint64_t air_samples() const { return d_end == End::tx ? d_outputs : d_inputs; }
    /// The outputs that a clock offset holds back until more input comes, or the stream ends.
    size_t held() const { return d_clock.ready(true); }
    /// The output nearest to an input that the last `advance` took, or that is still held.
    int64_t output_of(uint64_t input) const;
    bool ideal() const { return d_ideal; }

private:
    /// Puts in force what is due, and returns the air samples until the next change.
    uint64_t take_changes();
    void apply(const ImpairmentSettings& settings);

    End d_end;
    FrontEnd d_front;
    ClockResampler d_clock;
    bool d_ideal = true;
    uint64_t d_inputs = 0, d_outputs = 0;
    std::vector<const Sample*> d_in;
    std::vector<Sample*> d_out;

    std::mutex d_mutex; ///< for the rest
    ImpairmentSettings d_latest;
    std::map<uint64_t, ImpairmentSettings> d_changes;
    std::optional<uint64_t> d_hold;
};

} // namespace gr::mpdd::dsp
