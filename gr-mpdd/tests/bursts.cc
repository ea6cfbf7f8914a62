#include "dsp/burst/assembler.h"
#include "dsp/burst/reader.h"
#include "dsp/burst/writer.h"
#include "dsp/detector.h"
#include "support.h"
#include <algorithm>

namespace gr::mpdd::dsp::test {
namespace {

std::vector<Bytes> receive(const BurstFormat& format, Streams heard)
{
    DetectorOptions options;
    options.tx_streams = format.streams();
    options.rx_streams = heard.size();
    options.algorithm = "ep";
    options.output = "llr";
    Detector detector(format.frame(), options);
    BurstReader reader(format, heard.size(), 1e-9);
    PacketAssembler assembler(format);
    reader.push(pointers(heard).data(), heard[0].size());
    reader.finish();

    std::vector<Bytes> packets;
    std::vector<std::vector<float>> soft(format.streams(),
                                         std::vector<float>(detector.items_per_frame()));
    const auto in = pointers(soft);
    const std::vector<void*> out(in.begin(), in.end());
    while (const std::optional<Segment> segment = reader.next()) {
        if (segment->opens_burst)
            assembler.open(segment->header);
        if (segment->state.paths.empty())
            continue;
        detector.set_channel(segment->state);
        const size_t frames = segment->starts.size();
        for (size_t k = 0; k < frames; ++k) {
            std::vector<const Sample*> symbols;
            for (size_t port = 0; port < heard.size(); ++port)
                symbols.push_back(
                    &segment->symbols[(port * frames + k) * format.frame().symbols()]);
            detector.detect(symbols.data(), &segment->starts[k], 1, out.data());
            if (const auto packet = assembler.add(in.data()))
                packets.push_back(*packet);
        }
    }
    return packets;
}

Streams send(const BurstFormat& format, const char* fec, const std::vector<Bytes>& packets)
{
    WriterOptions options;
    options.fec = fec;
    BurstWriter writer(format, options);
    Streams samples(format.streams(), Stream(333));
    for (size_t i = 0; i < packets.size(); ++i) {
        writer.load(packets[i].data(), packets[i].size(), i);
        const size_t first = samples[0].size(), count = writer.remaining();
        for (Stream& stream : samples)
            stream.resize(first + count);
        writer.write(pointers(samples, first).data(), count);
    }
    return samples;
}

const std::vector<Bytes> packets{ Bytes(1500, 7), {}, Bytes(33, 200) };

} // namespace

TEST(Bursts, CrossAChannel)
{
    for (const char* waveform : { "ofdm", "otfs", "afdm" })
        for (const int streams : { 1, 2 }) {
            const BurstFormat format(frame_of(waveform, 144), { rate, 4, {}, streams });
            Channel channel(three_paths(streams, streams), 4 * rate, 1e-4, 1, true, 0);
            const Streams sent = send(format, streams == 1 ? "none" : "conv", packets);
            EXPECT_EQ(receive(format, through(channel, sent)), packets) << waveform << streams;
        }
}

TEST(Bursts, OutliveDamage)
{
    const BurstFormat format(frame_of("afdm", 144), { rate, 4, {}, 1 });
    for (const float value : { 0.0f, 1e30f, NAN, INFINITY }) {
        Streams sent = send(format, "none", packets);
        std::fill_n(&sent[0][9000], 5000, Sample(value, value));
        EXPECT_EQ(receive(format, sent), std::vector<Bytes>(packets.begin() + 1, packets.end()));
    }
    EXPECT_TRUE(receive(format, { gaussian(200000, 1) }).empty());
}

} // namespace gr::mpdd::dsp::test
