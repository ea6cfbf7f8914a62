#include "convolutional.h"

#include "interleaver.h"
#include <gnuradio/fec/cc_decoder.h>
#include <gnuradio/fec/cc_encoder.h>
#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::mpdd::dsp {
namespace {

/// GNU Radio's decoder takes bytes about 128, and keeps only their top bits. So the LLRs are scaled
/// to a mean magnitude of half that range.
std::vector<uint8_t> quantised(const std::vector<float>& llrs)
{
    constexpr double erasure = 128, mean_magnitude = 64;
    const auto add = [](double sum, float llr) { return sum + std::fabs(llr); };
    const double sum = std::accumulate(llrs.begin(), llrs.end(), 0.0, add);
    const double scale = mean_magnitude * llrs.size() / (sum + 1e-30);
    std::vector<uint8_t> levels(llrs.size());
    std::transform(llrs.begin(), llrs.end(), levels.begin(), [scale](float llr) {
        const double level = erasure + scale * llr;
        return static_cast<uint8_t>(level > 0 ? std::min(level, 255.0) : 0);
    });
    return levels;
}

} // namespace

void ConvolutionalCodec::resize(int information_bits)
{
    if (information_bits > d_capacity) {
        using namespace gr::fec::code;
        const std::vector<int> polynomials{ 79, 109 }; // 171 and 133 in octal, bit-reversed
        d_capacity = 2 * information_bits;
        d_encoder =
            cc_encoder::make(d_capacity, constraint_length, 2, polynomials, 0, CC_TERMINATED);
        d_decoder =
            cc_decoder::make(d_capacity, constraint_length, 2, polynomials, 0, -1, CC_TERMINATED);
    }
    d_encoder->set_frame_size(information_bits);
    d_decoder->set_frame_size(information_bits);
}

Bits ConvolutionalCodec::encode(const Bits& information, const TransportBlock& block)
{
    Bits input = information, coded(coded_bits(block));
    resize(input.size());
    d_encoder->generic_work(input.data(), coded.data());
    return interleaved(coded);
}

void ConvolutionalCodec::decode(const std::vector<float>& llrs,
                                const TransportBlock& block,
                                Decoding& decoding)
{
    decoding.information = viterbi_decode(deinterleaved(quantised(llrs)), block.information_bits);
}

Bits ConvolutionalCodec::viterbi_decode(std::vector<uint8_t> levels, int information_bits)
{
    Bits bits(information_bits);
    resize(information_bits);
    d_decoder->generic_work(levels.data(), bits.data());
    return bits;
}

} // namespace gr::mpdd::dsp
