#pragma once

#include "../modem.h"
#include "resampler.h"

namespace gr::mpdd::dsp {

struct WriterOptions
{
    std::string fec = "none";
    double level_dbfs = -14; ///< the mean power of a burst, where 0 dB is a magnitude of 1
    std::optional<int64_t> padding_samples;
    /// 1 if `pilot_spacing` is given, and otherwise 2.
    std::optional<int64_t> burst_format;
    std::optional<int64_t> pilot_spacing; ///< of format 1: 4
    std::optional<double> pilot_share;    ///< of format 2: 0.2
    std::optional<double> code_rate;      ///< of LDPC: 1/2
};

/// Burst transmitter: channel coding, modulation, preamble and pilots, and root-raised-cosine pulse
/// shaping at the radio's rate.
class BurstWriter
{
public:
    /// No sample's magnitude passes this.
    static constexpr float peak = 0.9f;

    BurstWriter(const BurstFormat& format, const WriterOptions& options);

    const BurstFormat& format() const { return d_format; }
    const Code& code() const { return d_header.code; }
    int padding_samples() const { return d_padding; }
    /// The level that was asked for, or a lower one where clipping would destroy packets.
    double level_dbfs() const { return d_level_dbfs; }

    /// Starts the next burst, in place of what is left of the last. Throws if it is too long.
    void load(const uint8_t* payload, size_t length, uint32_t sequence);
    /// The burst's samples that have not been written yet, padding included.
    int64_t remaining() const { return d_length + d_padding - d_done; }
    /// Drops them.
    void discard() { d_done = d_length + d_padding; }
    /// `count` is at most `remaining()`. The samples do not depend on how a burst is cut.
    void write(Sample* const* out, int count);

    /// The data frames' bits without their pilots, as [frame][stream][bit].
    const Bits& bits() const { return d_bits; }

private:
    void render(int stream, int64_t first, Sample* out);

    BurstFormat d_format;
    Header d_header;
    double d_level_dbfs;
    float d_amplitude;
    int d_padding;
    PacketCodec d_codec;
    Modem d_modem;
    Resampler d_resampler;
    Bits d_bits;
    std::vector<SampleBuffer> d_buffers;
    Aligned<Sample> d_frame, d_tone, d_blocks;
    int64_t d_length = 0, d_done;
};

} // namespace gr::mpdd::dsp
