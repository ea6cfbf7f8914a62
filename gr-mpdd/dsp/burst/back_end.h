#pragma once

#include "../detector.h"
#include "reestimator.h"

namespace gr::mpdd::dsp {

/// Soft-output detector, as the back end sees one: this module's own, or a user's.
class LlrDetector
{
public:
    virtual ~LlrDetector() = default;

    virtual void set_channel(const ChannelState& csi) = 0;
    /// As `Detector::detect`, with one LLR for each bit. `priors` may be null.
    virtual void detect(const Sample* const* in,
                        const uint64_t* starts,
                        size_t frames,
                        const float* const* priors,
                        float* const* out) = 0;
};

/// Throws unless the detector puts out LLRs for the format's frames and streams.
std::unique_ptr<LlrDetector> llr_detector(const BurstFormat& format,
                                          std::shared_ptr<Detector> detector);

struct PacketCounts
{
    uint64_t good = 0;
    uint64_t lost = 0;         ///< damaged, cut short, or missing from the sequence
    uint64_t crc_failures = 0; ///< those of the lost ones that arrived whole, but damaged
};

/// A packet of which every frame has arrived, whether or not its CRC holds.
struct DecodedPacket
{
    Header header;
    DecodedPayload payload;
    std::vector<float> llrs; ///< the data's, before descrambling: [frame][stream][bit]
    int turbo_rounds = 0;    ///< that were run on it
    /// For the radar, if the burst was recorded and its CRC holds.
    std::shared_ptr<PacketFrames> frames{};
};

/// Receiver back end: detection, packet assembly, FEC decoding and counting. The block, the arrays
/// and the sweep all use it.
///
/// Frames without channel state information (CSI) are erased: their LLRs are 0, so that the code
/// can fill them in. Earlier CSI would give confident LLRs of noise.
///
/// Turbo equalisation: a packet that fails its CRC is estimated, detected and decoded again, with
/// the decoder's feedback as priors, for up to `turbo_rounds`. That needs its raw frames.
class BackEnd
{
public:
    BackEnd(const BurstFormat& format,
            int rx,
            std::unique_ptr<LlrDetector> detector,
            int64_t turbo_rounds = 0);

    /// All of the steps below, for frames that are at hand together.
    std::optional<DecodedPacket> process(const Segment& segment);

    /// Starts a packet. One that was still open is lost.
    void open(const Header& header);
    /// For the frames that follow. They are erased if it has no paths, or if this throws.
    void set_channel(const ChannelState& csi);
    /// For the frames that follow, as a report has them. A symbol on a subcarrier under a cancelled
    /// tone cannot be told from that tone, so its LLRs count for little.
    void set_interferers(const std::vector<double>& frequencies_hz);
    /// Keeps a segment's `raw_frames` for the open packet.
    void add_raw_frames(const std::vector<Sample>& frames);
    /// Keeps a segment's `recording` for the open packet.
    void set_recording(PacketFrames recording);
    /// Takes demodulated frames, back to back for each antenna, and returns the packet that they
    /// complete. Frames that belong to no open packet are ignored.
    std::optional<DecodedPacket>
    add(const Sample* const* in, const uint64_t* starts, size_t frames);
    /// Counts an open packet as lost.
    void abandon();

    const PacketCounts& counts() const { return d_counts; }

private:
    void detect(const Sample* const* in,
                const uint64_t* starts,
                size_t first,
                size_t frames,
                const float* feedback);
    std::shared_ptr<PacketFrames> frames_of(const DecodedPayload& payload);
    bool can_iterate() const;
    void iterate(DecodedPayload& payload);

    BurstFormat d_format;
    int d_rx;
    std::unique_ptr<LlrDetector> d_detector;
    bool d_has_csi = false;
    std::vector<int> d_doubted; ///< subcarriers
    PacketCodec d_codec;
    std::optional<Header> d_header; ///< the last one
    size_t d_missing_frames = 0;
    std::vector<float> d_priors, d_detected; ///< [stream][frame][bit]
    std::vector<float> d_llrs;
    std::shared_ptr<PacketFrames> d_recording;
    PacketCounts d_counts;
    int d_turbo_rounds;
    Reestimator::Burst d_burst;
    std::unique_ptr<Reestimator> d_reestimator; ///< only if there are rounds
};

} // namespace gr::mpdd::dsp
