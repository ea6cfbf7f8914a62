#include "ldpc_codec.h"

#include "interleaver.h"
#include <algorithm>
#include <cmath>

namespace gr::mpdd::dsp {
namespace {

constexpr int block_crc_bits = 24;

/// CRC24B of section 5.1. It is 0 for bits that end in their own CRC.
uint32_t block_crc(const Bits& bits)
{
    constexpr uint32_t polynomial = 0x800063, mask = (1 << block_crc_bits) - 1;
    uint32_t remainder = 0;
    for (const uint8_t bit : bits)
        remainder =
            (remainder << 1 & mask) ^ (remainder >> (block_crc_bits - 1) ^ bit) * polynomial;
    return remainder;
}

/// Where part `index` starts, of `parts` that differ by one at most.
int share_start(int total, int index, int parts) { return int64_t{ total } * index / parts; }

} // namespace

int LdpcCodec::coded_bits(const TransportBlock& block)
{
    const int count = block.information_bits;
    const int coded =
        std::max(static_cast<int>(std::ceil(count / block.rate - 1e-6)),
                 LdpcCode::fewest_for_min_sum(LdpcCode::graph_for(count, block.rate), count));
    return (coded + block.bits_per_symbol - 1) / block.bits_per_symbol * block.bits_per_symbol;
}

std::vector<int> LdpcCodec::block_edges(const TransportBlock& block) const
{
    const int count = block.information_bits;
    const int most = LdpcCode::graph_for(count, block.rate).max_information_bits();
    const int blocks = count <= most ? 1 : (count - 1) / (most - block_crc_bits) + 1;
    std::vector<int> edges;
    for (int b = 0; b <= blocks; ++b)
        edges.push_back(share_start(count, b, blocks));
    return edges;
}

void LdpcCodec::plan(const TransportBlock& block)
{
    if (d_planned == block)
        return;
    d_planned.reset();
    const BaseGraph& graph = LdpcCode::graph_for(block.information_bits, block.rate);
    const std::vector<int> edges = block_edges(block);
    const int blocks = static_cast<int>(edges.size()) - 1, width = block.bits_per_symbol;
    const int symbols = coded_bits(block) / width;
    std::vector<int> symbol_places(symbols);
    for_each_interleaved(symbols, [&](int i, int place) { symbol_places[i] = place; });
    d_blocks.clear();
    d_places.clear();
    for (int b = 0; b < blocks; ++b) {
        const int first = share_start(symbols, b, blocks),
                  end = share_start(symbols, b + 1, blocks);
        const int count = edges[b + 1] - edges[b];
        d_blocks.push_back(
            { LdpcCode(graph, count + (blocks > 1 ? block_crc_bits : 0), (end - first) * width),
              edges[b], count, first * width });
        for (int bit = 0; bit < width; ++bit)
            for (int symbol = first; symbol < end; ++symbol)
                d_places.push_back(symbol_places[symbol] * width + bit);
    }
    d_planned = block;
}

Bits LdpcCodec::encode_block(const CodeBlock& block, const Bits& information) const
{
    Bits bits(&information[block.first], &information[block.first] + block.count);
    if (d_blocks.size() > 1) {
        const uint32_t crc = block_crc(bits);
        for (int place = block_crc_bits - 1; place >= 0; --place)
            bits.push_back(crc >> place & 1);
    }
    Bits coded(block.code.coded_bits());
    block.code.encode(bits.data(), coded.data());
    return coded;
}

std::vector<float> LdpcCodec::gather(const CodeBlock& block, const std::vector<float>& llrs) const
{
    std::vector<float> own(block.code.coded_bits());
    for (size_t i = 0; i < own.size(); ++i)
        own[i] = llrs[d_places[block.first_coded + i]];
    return own;
}

Bits LdpcCodec::encode(const Bits& information, const TransportBlock& block)
{
    plan(block);
    Bits sent(d_places.size());
    for (const CodeBlock& each : d_blocks) {
        const int* place = &d_places[each.first_coded];
        for (const uint8_t bit : encode_block(each, information))
            sent[*place++] = bit;
    }
    return sent;
}

void LdpcCodec::decode(const std::vector<float>& llrs,
                       const TransportBlock& block,
                       Decoding& decoding)
{
    plan(block);
    decoding.information.resize(block.information_bits);
    decoding.passed.resize(d_blocks.size());
    for (size_t b = 0; b < d_blocks.size(); ++b) {
        if (decoding.passed[b])
            continue;
        const CodeBlock& each = d_blocks[b];
        Bits bits(each.code.information_bits());
        decoding.passed[b] = d_decoder.decode(each.code, gather(each, llrs).data(), bits.data()) &&
                             (d_blocks.size() == 1 || block_crc(bits) == 0);
        std::copy_n(bits.begin(), each.count, &decoding.information[each.first]);
    }
}

std::vector<float> LdpcCodec::feedback(const std::vector<float>& llrs,
                                       const TransportBlock& block,
                                       const Decoding& decoding)
{
    plan(block);
    std::vector<float> priors(d_places.size());
    for (size_t b = 0; b < d_blocks.size(); ++b) {
        const CodeBlock& each = d_blocks[b];
        std::vector<float> own(each.code.coded_bits());
        if (decoding.passed[b])
            as_known(encode_block(each, decoding.information).data(), own.size(), own.data());
        else
            d_decoder.extrinsic(each.code, gather(each, llrs).data(), own.data());
        for (size_t i = 0; i < own.size(); ++i)
            priors[d_places[each.first_coded + i]] = own[i];
    }
    return priors;
}

} // namespace gr::mpdd::dsp
