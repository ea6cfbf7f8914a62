#include "back_end.h"

#include "../core/checks.h"
#include "../core/size_limits.h"
#include "../waveform/waveforms.h"
#include <algorithm>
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

std::vector<const Sample*> antennas_of(const EstimatedFrames& frames, int rx)
{
    std::vector<const Sample*> in;
    for (int r = 0; r < rx; ++r)
        in.push_back(frames.symbols.data() + r * frames.symbols.size() / rx);
    return in;
}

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

BackEnd::BackEnd(const BurstFormat& format,
                 int rx,
                 std::unique_ptr<LlrDetector> detector,
                 int64_t turbo_rounds)
    : d_format(format),
      d_rx(rx),
      d_detector(std::move(detector)),
      d_turbo_rounds(in_range("turbo_rounds", turbo_rounds, 0, limits::max_turbo_rounds))
{
    if (d_turbo_rounds > 0)
        d_reestimator = std::make_unique<Reestimator>(format, rx);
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
    add_raw_frames(segment.raw_frames);
    if (segment.recording)
        set_recording(*segment.recording);
    return add(antennas_of(segment, d_rx).data(), segment.starts.data(), frames);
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
    d_llrs.resize(d_missing_frames * d_format.data_bits(header));
    d_burst = { header, {}, 0, {} };
    d_recording.reset();
}

void BackEnd::set_channel(const ChannelState& csi)
{
    d_has_csi = false;
    if (csi.paths.empty())
        return;
    d_detector->set_channel(csi);
    d_has_csi = true;
    const auto is_usable = [](double power) { return power > 0 && std::isfinite(power); };
    if (d_burst.noise_powers.empty() && csi.noise_power.size() == static_cast<size_t>(d_rx) &&
        std::all_of(csi.noise_power.begin(), csi.noise_power.end(), is_usable))
        d_burst.noise_powers = csi.noise_power;
}

void BackEnd::add_raw_frames(const std::vector<Sample>& frames)
{
    if (d_reestimator && d_missing_frames > 0)
        d_burst.frames.insert(d_burst.frames.end(), frames.begin(), frames.end());
}

void BackEnd::set_recording(PacketFrames recording)
{
    d_recording = std::make_shared<PacketFrames>(std::move(recording));
}

/// The recording, with the payload encoded again as it was sent.
std::shared_ptr<PacketFrames> BackEnd::frames_of(const DecodedPayload& payload)
{
    const std::shared_ptr<PacketFrames> frames = std::move(d_recording);
    if (!frames || !payload.crc_ok)
        return nullptr;
    const Bits data = d_codec.encode_payload(*d_header, payload.bytes.data(), d_llrs.size());
    for (int t = 0; t < d_format.streams(); ++t) {
        const std::vector<Sample> symbols = d_format.symbols(d_codec, *d_header, data, t);
        frames->sent.insert(frames->sent.end(), symbols.begin(), symbols.end());
    }
    return frames;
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

/// Writes the LLRs of the packet's frames from `first` on. `feedback` is the whole packet's, or
/// null.
void BackEnd::detect(const Sample* const* in,
                     const uint64_t* starts,
                     size_t first,
                     size_t frames,
                     const float* feedback)
{
    const int streams = d_format.streams();
    const int bits = d_format.frame().symbols() * d_format.frame().constellation().bits();
    // Only format 2 has pilots in its data frames, and no frames between those.
    const PilotPattern pilots = d_format.pilots(*d_header);
    const int slot = d_format.first_data_slot() + static_cast<int>(first);
    const auto place_of = [&](size_t frame, int stream) {
        return ((first + frame) * streams + stream) * pilots.data_bits();
    };
    d_detected.assign(streams * frames * bits, 0);
    d_priors.resize(d_detected.size());
    std::vector<float*> out, priors;
    for (int t = 0; t < streams; ++t) {
        out.push_back(&d_detected[t * frames * bits]);
        priors.push_back(&d_priors[t * frames * bits]);
        for (size_t frame = 0; frame < frames; ++frame)
            pilots.priors(slot + frame, t, priors[t] + frame * bits,
                          feedback ? feedback + place_of(frame, t) : nullptr);
    }
    if (d_has_csi)
        d_detector->detect(in, starts, frames, pilots.count() ? priors.data() : nullptr,
                           out.data());
    const int width = d_format.frame().constellation().bits();
    for (size_t start = 0; start < d_detected.size(); start += bits)
        for (const int m : d_doubted)
            for (int bit = 0; bit < width; ++bit)
                d_detected[start + m * width + bit] *= doubted_scale;
    for (size_t frame = 0; frame < frames; ++frame)
        for (int t = 0; t < streams; ++t)
            pilots.extract(slot + frame, out[t] + frame * bits, &d_llrs[place_of(frame, t)]);
}

bool BackEnd::can_iterate() const
{
    return d_burst.frames.size() ==
           size_t{ 1 } * d_format.slots(*d_header) * d_rx * d_format.frame().symbols();
}

/// One turbo round. Frames that hold nothing but decoded blocks only serve as pilots.
void BackEnd::iterate(DecodedPayload& payload)
{
    const std::vector<float> feedback =
        d_codec.feedback(*d_header, d_llrs.data(), payload, d_llrs.size());
    const size_t frame_bits = d_format.data_bits(*d_header);
    const auto detect_again = [&](const EstimatedFrames& run, int first,
                                  const std::vector<double>& interferer_hz) {
        const float* priors = &feedback[first * frame_bits];
        if (std::all_of(priors, priors + run.starts.size() * frame_bits,
                        [](float llr) { return std::isinf(llr); }))
            return;
        try {
            set_channel(run.csi);
        } catch (const std::invalid_argument&) {
            return; // The detector cannot take this estimate, so the last round's LLRs stay.
        }
        set_interferers(interferer_hz);
        detect(antennas_of(run, d_rx).data(), run.starts.data(), first, run.starts.size(),
               feedback.data());
    };
    d_reestimator->track(d_burst, feedback, detect_again);
    payload = d_codec.decode_payload(*d_header, d_llrs.data(), std::move(payload.decoding));
}

std::optional<DecodedPacket>
BackEnd::add(const Sample* const* in, const uint64_t* starts, size_t frames)
{
    frames = std::min(frames, d_missing_frames);
    if (frames == 0)
        return std::nullopt;
    const size_t first = d_format.data_frames(*d_header) - d_missing_frames;
    if (first == 0)
        d_burst.data_start = starts[0];
    detect(in, starts, first, frames, nullptr);
    if ((d_missing_frames -= frames) > 0)
        return std::nullopt;
    DecodedPayload payload = d_codec.decode_payload(*d_header, d_llrs.data());
    int rounds = 0;
    for (; !payload.crc_ok && rounds < d_turbo_rounds && can_iterate(); ++rounds)
        iterate(payload);
    d_burst = {};
    d_counts.good += payload.crc_ok;
    d_counts.lost += !payload.crc_ok;
    d_counts.crc_failures += !payload.crc_ok;
    const std::shared_ptr<PacketFrames> known = frames_of(payload);
    return DecodedPacket{ *d_header, std::move(payload), std::exchange(d_llrs, {}), rounds, known };
}

void BackEnd::abandon() { d_counts.lost += std::exchange(d_missing_frames, 0) > 0; }

} // namespace gr::mpdd::dsp
