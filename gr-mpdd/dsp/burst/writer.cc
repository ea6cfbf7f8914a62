#include "writer.h"

#include "../core/checks.h"
#include "../simd/vectors.h"
#include "../core/size_limits.h"
#include "preamble_detector.h"
#include <algorithm>

namespace gr::mpdd::dsp {
namespace {

constexpr int block = 1024;

/// Enough for a radio's buffer, and for a receiver that gets nothing between bursts to find the
/// shortest one.
int usual_padding(const BurstFormat& format)
{
    const int shortest =
        2 * format.chirp_samples() + (format.first_data_slot() + 1) * format.frame().samples();
    return std::max(4096, (PreambleDetector::lag(format) - shortest) * format.oversampling());
}

/// The highest level at which clipping costs no packet, which for uncoded QAM means no symbol. PSK
/// bears any, and so does coded QAM up to 5 information bits in a symbol.
double highest_level_dbfs(const Frame& frame, const Code& code)
{
    const int bits = frame.constellation().bits();
    if (bits <= 2)
        return 0;
    if (code.rate() < 1)
        return bits * code.rate() > 5 ? -10 : 0;
    // At these levels the mean distortion is about 30 dB and 45 dB under the signal.
    const double by_mean = bits == 4 ? -8 : -10;
    // One peak's clipped part spreads over the symbols that make up a sample, which are few in OTFS
    // and in short frames, and must move none by half the points' distance. In units of the rms,
    // a sample in 10^9 passes 4.5, and the pulse overshoots its symbols by up to 1.6.
    const double spread = std::sqrt(frame.doppler_bins());
    const double half_distance = std::sqrt(1.5 / ((1 << bits) - 1));
    const double corner = std::sqrt(2.0) * ((1 << bits / 2) - 1) * half_distance;
    const double crest = std::min(4.5, 1.6 * corner * spread) - half_distance * spread;
    return std::min(by_mean, std::floor(20 * std::log10(BurstWriter::peak / std::max(crest, 1.0))));
}

} // namespace

BurstWriter::BurstWriter(const BurstFormat& format, const WriterOptions& options)
    : d_format(format),
      d_level_dbfs(options.level_dbfs),
      d_padding(in_range("padding_samples",
                         options.padding_samples.value_or(usual_padding(format)),
                         0,
                         limits::max_padding_samples)),
      d_modem(format.frame()),
      d_resampler(Resampler::interpolator(format)),
      d_frame(format.frame().samples()),
      d_tone(block),
      d_blocks(format.streams() * block),
      d_done(d_padding)
{
    require(options.level_dbfs >= -100 && options.level_dbfs <= -6, "level_dbfs",
            options.level_dbfs, "from -100 to -6");
    d_header.code = Code::named(options.fec, options.code_rate);
    d_header.version =
        in_range("burst_format", options.burst_format.value_or(options.pilot_spacing ? 1 : 2), 1,
                 Header::newest_version);
    if (d_header.version == 1 ? options.pilot_share.has_value() : options.pilot_spacing.has_value())
        throw std::invalid_argument("pilot_spacing is for burst_format 1, and pilot_share for "
                                    "burst_format 2; give the keys of one format");
    d_header.pilots =
        d_header.version == 1
            ? in_range("pilot_spacing", options.pilot_spacing.value_or(4), 1, 255)
            : PilotPattern::parts_of(options.pilot_share.value_or(PilotPattern::usual_share));
    d_header.bits_per_symbol = format.frame().constellation().bits();
    d_header.check_version();
    d_level_dbfs = std::min(d_level_dbfs, highest_level_dbfs(format.frame(), d_header.code));
    d_amplitude = static_cast<float>(std::pow(10, d_level_dbfs / 20));
}

void BurstWriter::load(const uint8_t* payload, size_t length, uint32_t sequence)
{
    d_header.length = in_range("a packet's length in bytes", length, 0, Header::max_length);
    d_header.sequence = sequence;
    const int size = d_format.frame().symbols(), frame_bits = d_format.data_bits(d_header);
    d_bits = d_codec.encode_payload(d_header, payload, d_format.data_frames(d_header) * frame_bits);

    d_buffers.assign(d_format.streams(), {});
    for (int t = 0; t < d_format.streams(); ++t) {
        for (const bool rising : { true, false })
            d_buffers[t].append(d_format.chirp(rising, t).data(), d_format.chirp_samples());
        const std::vector<Sample> symbols = d_format.symbols(d_codec, d_header, d_bits, t);
        for (size_t first = 0; first < symbols.size(); first += size) {
            d_modem.modulate(&symbols[first], d_frame.data());
            d_buffers[t].append(d_frame.data(), d_frame.size());
        }
    }
    d_length = (d_buffers[0].end() + 2 * BurstFormat::pulse_reach) * d_format.oversampling();
    d_done = 0;
}

void BurstWriter::render(int stream, int64_t first, Sample* out)
{
    const int factor = d_format.oversampling();
    const Timing timing{ first / factor - BurstFormat::pulse_reach, 0, 1.0 / factor, 0 };
    d_resampler.read(d_buffers[stream], timing, first % factor, block, out);
    const Phase step = phase_of(d_format.offset());
    fill_tone(d_tone.data(), block, step * first, step);
    simd::multiply(out, out, d_tone.data(), block);
    // The margin keeps rounding from passing the peak.
    for (int i = 0; i < block; ++i)
        if (const float power = std::norm(out[i] *= d_amplitude); power > 0.9999f * peak * peak)
            out[i] *= 0.9999f * peak / std::sqrt(power);
}

void BurstWriter::write(Sample* const* out, int count)
{
    for (int written = 0; written < count;) {
        const int offset = d_done % block;
        const bool padding = d_done >= d_length;
        const int part = static_cast<int>(std::min<int64_t>(
            { count - written, block - offset, padding ? block : d_length - d_done }));
        for (int t = 0; t < d_format.streams(); ++t) {
            if (offset == 0 && !padding)
                render(t, d_done, &d_blocks[t * block]);
            if (padding)
                std::fill_n(out[t] + written, part, 0);
            else
                std::copy_n(&d_blocks[t * block + offset], part, out[t] + written);
        }
        written += part;
        d_done += part;
    }
}

} // namespace gr::mpdd::dsp
