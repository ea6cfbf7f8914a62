#pragma once

#include "../frame.h"
#include "packet_codec.h"

namespace gr::mpdd::dsp {

/// What the transmitter and the receiver must agree on, beside the frame.
struct AirOptions
{
    double sample_rate_hz = 1; ///< the frame's; the radio runs `oversampling` times as fast
    int64_t oversampling = 4;
    std::optional<double> offset_hz;
    int64_t streams = 1; ///< sent ones
};

/// Burst format, as docs/radio.md gives it: a preamble of a rising and a falling chirp, and then
/// frames, which are counted here as slots. Pilots lead, the header follows, and then come groups
/// of data frames, each closed by a pilot.
class BurstFormat
{
public:
    static constexpr double roll_off = 0.35;
    /// How many of the frame's samples the pulse reaches to each side.
    static constexpr int pulse_reach = 8;
    /// Each stream's chirps are shifted cyclically by so many samples more than the last one's, so
    /// that streams do not cancel in the air.
    static constexpr int cyclic_shift = 3;

    BurstFormat(const Frame& frame, const AirOptions& options);

    const Frame& frame() const { return d_frame; }
    int streams() const { return d_streams; }
    double sample_rate_hz() const { return d_sample_rate_hz; }
    int oversampling() const { return d_oversampling; }
    double offset_hz() const { return d_offset_hz; }
    /// In turns for each of the radio's samples.
    double offset() const { return d_offset_hz / d_sample_rate_hz / d_oversampling; }

    int chirp_samples() const { return d_chirp_samples; }
    /// The cyclic shift of the last stream's chirps.
    int largest_shift() const { return cyclic_shift * (d_streams - 1); }
    /// The most samples by which a path can lie from the timing that the preamble gives.
    int max_timing_error() const;
    std::vector<Sample> chirp(bool rising, int stream) const;

    int header_frames() const { return d_header_frames; }
    /// Twice as many pilots lead, so that paths which share a delay can be told apart.
    int header_slot() const { return 2 * d_header_frames; }
    int first_data_slot() const { return 3 * d_header_frames; }
    /// One stream's symbols for the pilot in that slot.
    void pilot(int slot, int stream, Sample* symbols) const;
    /// One stream's symbols for all frames of the header.
    std::vector<Sample> header(PacketCodec& codec, const Header& header, int stream) const;

    /// The bits in one slot, over all streams.
    int frame_bits() const;
    int data_frames(const Header& header) const;
    int groups(const Header& header) const;
    /// The slot of the pilot that closes so many groups. The one before the data closes none.
    int closing_slot(const Header& header, int groups) const;

private:
    Frame d_frame;
    int d_streams, d_oversampling;
    double d_sample_rate_hz, d_offset_hz;
    int d_chirp_samples = 256;
    int d_header_frames;
};

} // namespace gr::mpdd::dsp
