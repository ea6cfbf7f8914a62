#pragma once

#include "../detection/priors.h"
#include "../estimation/pilot_pattern.h"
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

/// The burst formats, as docs/radio.md gives them: a preamble of a rising and a falling chirp, and
/// then frames, which are counted here as slots. Pilot frames lead, the header follows, and then
/// comes the data. Format 2 has pilots in every frame, and format 1 a pilot frame after each group
/// of frames.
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

    /// So many pilot frames lead in both formats.
    int header_frames() const { return d_header_frames; }
    /// Format 1 has twice as many lead. Format 2 has a header twice as long, half of it pilots.
    int header_slot(int version) const { return (version == 1 ? 2 : 1) * d_header_frames; }
    int first_data_slot() const { return 3 * d_header_frames; }
    int slots(const Header& header) const;
    bool is_pilot_frame(const Header& header, int slot) const;

    /// Of the data frames. The pattern's frames are numbered by slot.
    PilotPattern pilots(const Header& header) const;
    /// The data's bits in one slot, over all streams.
    int data_bits(const Header& header) const { return d_streams * pilots(header).data_bits(); }
    int data_frames(const Header& header) const;

    const Constellation& constellation(const Header& header, int slot) const;
    /// One stream's bits for a pilot frame, and for all frames of the header.
    Bits pilot_frame(int slot, int stream) const;
    Bits header_bits(PacketCodec& codec, const Header& header, int stream) const;
    /// One stream's symbols in all slots. `data` is the encoded payload, as [frame][stream][bit].
    std::vector<Sample>
    symbols(PacketCodec& codec, const Header& header, const Bits& data, int stream) const;
    /// From the LLRs of each of the header's frames, with streams stacked.
    std::optional<Header>
    read_header(PacketCodec& codec, int version, const std::vector<std::vector<float>>& llrs) const;

    /// What a receiver knows of a slot before the data's, and of any other. `feedback` has
    /// a-priori LLRs for the `data_bits` of a data frame.
    Priors lead_priors(int version, int slot) const;
    Priors priors(const Header& header, int slot, const float* feedback = nullptr) const;
    /// The header's frames, once it has been read.
    std::vector<Priors> header_as_priors(PacketCodec& codec, const Header& header) const;

private:
    PilotPattern header_pilots(int version) const;
    Priors priors_of(const Constellation& constellation, const std::vector<float>& llrs) const;

    Frame d_frame;
    Constellation d_bpsk{ "bpsk" }, d_qpsk{ "qpsk" };
    int d_streams, d_oversampling;
    double d_sample_rate_hz, d_offset_hz;
    int d_chirp_samples = 256;
    int d_header_frames;
};

} // namespace gr::mpdd::dsp
