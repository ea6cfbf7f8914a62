#include "format.h"

#include "../core/checks.h"
#include "../core/size_limits.h"
#include "../core/types.h"
#include "../fec/scrambler.h"
#include <algorithm>

namespace gr::mpdd::dsp {
namespace {

int covering(int size, int unit) { return (size + unit - 1) / unit; }

} // namespace

BurstFormat::BurstFormat(const Frame& frame, const AirOptions& options)
    : d_frame(frame),
      d_streams(in_range("the number of sent streams", options.streams, 1, limits::max_burst_tx)),
      d_oversampling(in_range("oversampling", options.oversampling, 1, limits::max_oversampling)),
      d_sample_rate_hz(options.sample_rate_hz),
      d_header_frames(covering(256 * covering(d_streams, 2), frame.symbols()))
{
    check_rate("sample_rate_hz", d_sample_rate_hz);
    require(frame.symbols() >= limits::min_burst_symbols, "the frame's symbols", frame.symbols(),
            "at least ", limits::min_burst_symbols, " for a burst, so that a pilot holds enough");
    require(frame.prefix() <= limits::max_burst_prefix, "the frame's prefix", frame.prefix(),
            "at most ", limits::max_burst_prefix, " for a burst");
    require(frame.max_doppler_bins() <= frame.symbols() / 16.0, "the frame's max_doppler_bins",
            frame.max_doppler_bins(), "at most symbols / 16 for a burst");

    const double room = std::max(d_oversampling - 1 - roll_off, 0.0) / 2 * d_sample_rate_hz;
    d_offset_hz = options.offset_hz.value_or(d_oversampling > 2 ? 0.8 * d_sample_rate_hz : 0);
    require(std::fabs(d_offset_hz) <= room * (1 + 1e-9), "offset_hz", d_offset_hz, "within ", room,
            " of zero at an oversampling of ", d_oversampling,
            ", so that the signal fits the radio's band");
    while (d_chirp_samples < std::min(8 * (frame.prefix() + 12), 4096))
        d_chirp_samples *= 2;
}

/// That timing is the mean path's, which may be the earliest or the latest. It is also off by the
/// cyclic shift of whichever stream is heard best.
int BurstFormat::max_timing_error() const
{
    constexpr int margin_samples = 3; // for noise, and for the width of a correlation peak
    return d_frame.prefix() + margin_samples + (largest_shift() + 1) / 2;
}

std::vector<Sample> BurstFormat::chirp(bool rising, int stream) const
{
    std::vector<Sample> samples;
    for (int i = 0; i < d_chirp_samples; ++i) {
        const double n = wrap(i - cyclic_shift * stream, d_chirp_samples) - d_chirp_samples / 2;
        samples.emplace_back(std::polar(1.0, (rising ? pi : -pi) * n * n / d_chirp_samples));
    }
    return samples;
}

PilotPattern BurstFormat::pilots(const Header& header) const
{
    return { d_frame.symbols(), d_frame.constellation().bits(),
             header.version == 1 ? 0 : header.pilots };
}

PilotPattern BurstFormat::header_pilots(int version) const
{
    return { d_frame.symbols(), 1, version == 1 ? 0 : PilotPattern::most_parts };
}

int BurstFormat::data_frames(const Header& header) const
{
    return covering(header.coded_bits(), data_bits(header));
}

int BurstFormat::slots(const Header& header) const
{
    const int data = data_frames(header);
    return first_data_slot() + data + (header.version == 1 ? covering(data, header.pilots) : 0);
}

bool BurstFormat::is_pilot_frame(const Header& header, int slot) const
{
    if (slot < first_data_slot())
        return slot < header_slot(header.version);
    return header.version == 1 &&
           ((slot - first_data_slot() + 1) % (header.pilots + 1) == 0 || slot + 1 == slots(header));
}

const Constellation& BurstFormat::constellation(const Header& header, int slot) const
{
    return is_pilot_frame(header, slot) ? d_qpsk
           : slot < first_data_slot()   ? d_bpsk
                                        : d_frame.constellation();
}

Bits BurstFormat::pilot_frame(int slot, int stream) const
{
    Bits bits(d_qpsk.bits() * d_frame.symbols());
    Scrambler(Scrambler::pilot_frame, slot * limits::max_burst_tx + stream).scramble(bits);
    return bits;
}

Bits BurstFormat::header_bits(PacketCodec& codec, const Header& header, int stream) const
{
    const PilotPattern pattern = header_pilots(header.version);
    const int first = header_slot(header.version), frames = first_data_slot() - first;
    const Bits coded = codec.encode_header(header, stream, frames * pattern.data_bits());
    Bits bits(frames * d_frame.symbols());
    for (int k = 0; k < frames; ++k)
        pattern.insert(first + k, stream, &coded[k * pattern.data_bits()],
                       &bits[k * d_frame.symbols()]);
    return bits;
}

std::vector<Sample>
BurstFormat::symbols(PacketCodec& codec, const Header& header, const Bits& data, int stream) const
{
    const int size = d_frame.symbols();
    std::vector<Sample> all;
    all.reserve(size_t{ 1 } * slots(header) * size);
    const auto append = [&](int slot, const uint8_t* bits) {
        const int width = constellation(header, slot).bits();
        const std::vector<Complex> points = constellation(header, slot).points();
        for (int m = 0; m < size; ++m) {
            int index = 0;
            for (int i = 0; i < width; ++i)
                index = index << 1 | *bits++;
            all.emplace_back(points[index]);
        }
    };
    const PilotPattern pattern = pilots(header);
    const Bits lead = header_bits(codec, header, stream);
    Bits bits(size * header.bits_per_symbol);
    for (int slot = 0, frame = 0, end = slots(header); slot < end; ++slot) {
        if (is_pilot_frame(header, slot)) {
            append(slot, pilot_frame(slot, stream).data());
        } else if (slot < first_data_slot()) {
            append(slot, &lead[(slot - header_slot(header.version)) * size]);
        } else {
            pattern.insert(slot, stream,
                           &data[(frame++ * d_streams + stream) * pattern.data_bits()],
                           bits.data());
            append(slot, bits.data());
        }
    }
    return all;
}

std::optional<Header> BurstFormat::read_header(PacketCodec& codec,
                                               int version,
                                               const std::vector<std::vector<float>>& llrs) const
{
    const PilotPattern pattern = header_pilots(version);
    const int frames = static_cast<int>(llrs.size()), each = pattern.data_bits();
    std::vector<float> coded(d_streams * frames * each);
    for (int t = 0; t < d_streams; ++t)
        for (int k = 0; k < frames; ++k)
            pattern.extract(header_slot(version) + k, &llrs[k][t * d_frame.symbols()],
                            &coded[(t * frames + k) * each]);
    return codec.decode_header(version, std::move(coded), frames * each);
}

/// `llrs` has the streams stacked.
Priors BurstFormat::priors_of(const Constellation& constellation,
                              const std::vector<float>& llrs) const
{
    const float* streams[limits::max_burst_tx];
    for (int t = 0; t < d_streams; ++t)
        streams[t] = &llrs[t * llrs.size() / d_streams];
    Priors priors;
    priors.load(constellation, d_frame.symbols(), d_streams, streams);
    return priors;
}

Priors BurstFormat::lead_priors(int version, int slot) const
{
    Header header;
    header.version = version;
    return priors(header, slot);
}

Priors BurstFormat::priors(const Header& header, int slot, const float* feedback) const
{
    const Constellation& points = constellation(header, slot);
    const int count = d_frame.symbols() * points.bits();
    std::vector<float> llrs(d_streams * count);
    for (int t = 0; t < d_streams; ++t) {
        if (is_pilot_frame(header, slot))
            as_known(pilot_frame(slot, t).data(), count, &llrs[t * count]);
        else
            (slot < first_data_slot() ? header_pilots(header.version) : pilots(header))
                .priors(slot, t, &llrs[t * count],
                        feedback ? feedback + t * pilots(header).data_bits() : nullptr);
    }
    return priors_of(points, llrs);
}

std::vector<Priors> BurstFormat::header_as_priors(PacketCodec& codec, const Header& header) const
{
    const int size = d_frame.symbols();
    std::vector<Bits> bits;
    for (int t = 0; t < d_streams; ++t)
        bits.push_back(header_bits(codec, header, t));
    std::vector<Priors> frames;
    std::vector<float> llrs(d_streams * size);
    for (size_t first = 0; first < bits[0].size(); first += size) {
        for (int t = 0; t < d_streams; ++t)
            as_known(&bits[t][first], size, &llrs[t * size]);
        frames.push_back(priors_of(d_bpsk, llrs));
    }
    return frames;
}

} // namespace gr::mpdd::dsp
