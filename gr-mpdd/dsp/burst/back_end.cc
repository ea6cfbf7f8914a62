#include "back_end.h"

#include "../waveform/waveforms.h"
#include <stdexcept>
#include <utility>

namespace gr::mpdd::dsp {
namespace {

/// A sequence number that goes back, or this far ahead, is a sender that has started again.
constexpr uint32_t longest_gap_packets = 1 << 20;

/// Subcarriers up to this far from a tone have their LLRs scaled by so much. The sign stays, since
/// it is mostly right, and an uncoded packet has nothing else.
constexpr double doubted_bins = 2;
constexpr float doubted_scale = 0.02f;

class BuiltInDetector : public LlrDetector
{
public:
    explicit BuiltInDetector(std::shared_ptr<Detector> detector) : d_detector(std::move(detector))
    {
    }

    void set_channel(const ChannelState& csi) override { d_detector->set_channel(csi); }
    void detect(const Sample* const* in,
                const uint64_t* starts,
                size_t frames,
                const float* const* priors,
                float* const* out) override
    {
        d_out.assign(out, out + d_detector->tx());
        d_detector->detect(in, starts, frames, priors, d_out.data());
    }

private:
    std::shared_ptr<Detector> d_detector;
    std::vector<void*> d_out;
};

} // namespace

std::unique_ptr<LlrDetector> llr_detector(const BurstFormat& format,
                                          std::shared_ptr<Detector> detector)
{
    if (detector->output() != Output::llr || detector->tx() != format.streams() ||
        detector->frame().symbols() != format.frame().symbols() ||
        detector->frame().constellation().bits() != format.frame().constellation().bits())
        throw std::invalid_argument(
            "the detector must give LLRs for the burst's frame and streams");
    return std::make_unique<BuiltInDetector>(std::move(detector));
}

BackEnd::BackEnd(const BurstFormat& format, int rx, std::unique_ptr<LlrDetector> detector)
    : d_format(format), d_rx(rx), d_detector(std::move(detector))
{
}

std::optional<DecodedPacket> BackEnd::process(const Segment& segment)
{
    const size_t frames = segment.starts.size(), length = frames * d_format.frame().symbols();
    if (segment.symbols.size() != d_rx * length)
        throw std::invalid_argument("the segment is of another frame or number of antennas");
    if (!segment.header)
        return std::nullopt;
    if (segment.opens_burst)
        open(*segment.header);
    set_channel(segment.csi);
    set_interferers(segment.report.interferer_hz);
    std::vector<const Sample*> in;
    for (int r = 0; r < d_rx; ++r)
        in.push_back(&segment.symbols[r * length]);
    return add(in.data(), segment.starts.data(), frames);
}

void BackEnd::open(const Header& header)
{
    abandon();
    if (d_header)
        if (const uint32_t gap = header.sequence - d_header->sequence - 1;
            gap < longest_gap_packets)
            d_counts.lost += gap;
    d_header = header;
    d_missing_frames = d_format.data_frames(header);
    d_llrs.clear();
    d_llrs.reserve(d_missing_frames * d_format.data_bits(header));
}

void BackEnd::set_channel(const ChannelState& csi)
{
    d_has_csi = false;
    if (csi.paths.empty())
        return;
    d_detector->set_channel(csi);
    d_has_csi = true;
}

void BackEnd::set_interferers(const std::vector<double>& frequencies_hz)
{
    const Frame& frame = d_format.frame();
    d_doubted.clear();
    for (size_t i = 0; frame.transform().on_subcarriers && i < frequencies_hz.size(); ++i) {
        const double bin = frequencies_hz[i] / d_format.sample_rate_hz() * frame.symbols();
        for (int m = static_cast<int>(std::ceil(bin - doubted_bins)); m < bin + doubted_bins; ++m)
            d_doubted.push_back(wrap(m, frame.symbols()));
    }
}

void BackEnd::detect(const Sample* const* in, const uint64_t* starts, size_t frames)
{
    const int streams = d_format.streams();
    const int bits = d_format.frame().symbols() * d_format.frame().constellation().bits();
    // Only format 2 has pilots in its data frames, and no frames between those.
    const PilotPattern pilots = d_format.pilots(*d_header);
    const int slot = d_format.slots(*d_header) - static_cast<int>(d_missing_frames);
    d_detected.assign(streams * frames * bits, 0);
    d_priors.resize(d_detected.size());
    std::vector<float*> out, priors;
    for (int t = 0; t < streams; ++t) {
        out.push_back(&d_detected[t * frames * bits]);
        priors.push_back(&d_priors[t * frames * bits]);
        for (size_t frame = 0; frame < frames; ++frame)
            pilots.priors(slot + frame, t, priors[t] + frame * bits);
    }
    if (d_has_csi)
        d_detector->detect(in, starts, frames, pilots.count() ? priors.data() : nullptr,
                           out.data());
    const int width = d_format.frame().constellation().bits();
    for (size_t first = 0; first < d_detected.size(); first += bits)
        for (const int m : d_doubted)
            for (int bit = 0; bit < width; ++bit)
                d_detected[first + m * width + bit] *= doubted_scale;
    for (size_t frame = 0; frame < frames; ++frame) {
        for (const float* stream : out) {
            d_llrs.resize(d_llrs.size() + pilots.data_bits());
            pilots.extract(slot + frame, stream + frame * bits,
                           &*(d_llrs.end() - pilots.data_bits()));
        }
    }
}

std::optional<DecodedPacket>
BackEnd::add(const Sample* const* in, const uint64_t* starts, size_t frames)
{
    frames = std::min(frames, d_missing_frames);
    if (frames == 0)
        return std::nullopt;
    detect(in, starts, frames);
    if ((d_missing_frames -= frames) > 0)
        return std::nullopt;
    DecodedPayload payload = d_codec.decode_payload(*d_header, d_llrs.data());
    d_counts.good += payload.crc_ok;
    d_counts.lost += !payload.crc_ok;
    d_counts.crc_failures += !payload.crc_ok;
    return DecodedPacket{ *d_header, std::move(payload), std::exchange(d_llrs, {}) };
}

void BackEnd::abandon() { d_counts.lost += std::exchange(d_missing_frames, 0) > 0; }

} // namespace gr::mpdd::dsp
