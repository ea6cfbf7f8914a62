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

void BurstFormat::pilot(int slot, int stream, Sample* symbols) const
{
    Scrambler bits(Scrambler::pilot, slot * limits::max_burst_tx + stream);
    const auto next = [&] { return (1 - 2 * bits.next()) * std::sqrt(0.5f); };
    for (int m = 0; m < d_frame.symbols(); ++m)
        symbols[m] = Sample{ next(), next() };
}

std::vector<Sample> BurstFormat::header(PacketCodec& codec, const Header& header, int stream) const
{
    std::vector<Sample> symbols;
    for (const uint8_t bit :
         codec.encode_header(header, stream, d_header_frames * d_frame.symbols()))
        symbols.emplace_back(1 - 2 * bit);
    return symbols;
}

int BurstFormat::frame_bits() const
{
    return d_streams * d_frame.symbols() * d_frame.constellation().bits();
}

int BurstFormat::data_frames(const Header& header) const
{
    return covering(header.coded_bits(), frame_bits());
}

int BurstFormat::groups(const Header& header) const
{
    return covering(data_frames(header), header.pilot_spacing);
}

int BurstFormat::closing_slot(const Header& header, int groups) const
{
    const int data = std::min(groups * header.pilot_spacing, data_frames(header));
    return first_data_slot() - 1 + data + groups;
}

} // namespace gr::mpdd::dsp
