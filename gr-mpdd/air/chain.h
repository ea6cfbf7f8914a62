#pragma once

#include "converter.h"
#include "node.h"
#include "protocol.h"

namespace gr::mpdd::air {

/// One direction of a node's radio, between its program's samples and the air's: the converter's
/// full scale, the impairments, the gain, and the tuner.
///
/// A tuned chain numbers its samples from the air's time 0, and adds no delay. One that is not
/// tuned runs at the scene's rate and carrier, counts from where it starts, and never clips.
class Chain
{
public:
    /// Throws if the impairments do not suit the tuning. `resumed` is the cursor of a chain that
    /// this one follows at the same rate. What was in that one's filter becomes silence.
    Chain(const NodeSettings& node,
          const Band& band,
          dsp::End end,
          const std::optional<wire::Tuning>& tuning = {},
          int64_t air_sample = 0,
          std::optional<int64_t> resumed = {});

    /// The gains and the DC removal. Its rate and frequency must be those of the first.
    void adjust(const wire::Tuning& tuning);
    /// The number of the program's next sample.
    int64_t cursor() const;
    /// The filter's length, in the program's samples.
    size_t span() const { return d_converter ? 2 * d_converter->reach() + 2 : 0; }

    /// The program's samples that so many of the air's take, and the reverse.
    size_t needed(size_t air_count) const;
    size_t allowed(size_t queued) const;
    /// From the `needed(air_count)` samples, which it overwrites, to the air's.
    const Sample* const* send(Sample* const* samples, size_t air_count, Meter& meter);

    struct Heard
    {
        Sample* const* samples;
        size_t count;
    };
    /// It may overwrite `air`. A tuned chain adds the noise, so that this fills its whole band.
    Heard hear(Sample* const* air, size_t air_count, Meter& meter);

private:
    void amplify(Sample* const* samples, size_t count) const;
    void remove_dc(Sample* const* samples, size_t count);

    const NodeSettings& d_node;
    dsp::End d_end;
    bool d_tuned, d_removes_dc = false;
    double d_rate_hz, d_noise_power = 0;
    std::vector<float> d_gains;
    std::vector<dsp::Complex> d_dc;
    dsp::FrontEnd d_front;
    std::optional<Converter> d_converter;
    Streams d_out;
};

/// The part of a radio's band that the air carries, from the scene's carrier.
struct Overlap
{
    double centre_hz, width_hz; ///< The width is 0 where the radio is cut off.
};
Overlap overlap_of(const wire::Tuning& tuning, const Band& band);

/// How fast the node's clock runs, against the air's.
long double clock_speed(const NodeSettings& node);

} // namespace gr::mpdd::air
