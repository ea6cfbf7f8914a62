#include "dsp/burst/back_end.h"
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
    BurstReader reader(format, { static_cast<int64_t>(heard.size()), 1e-9, {} });
    BackEnd back_end(format, heard.size(),
                     llr_detector(format, std::make_shared<Detector>(format.frame(), options)));
    reader.push(pointers(heard).data(), heard[0].size());
    reader.finish();

    std::vector<Bytes> packets;
    while (const std::optional<Segment> segment = reader.next())
        if (const auto packet = back_end.process(*segment); packet && packet->payload.crc_ok)
            packets.push_back(packet->payload.bytes);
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

TEST(Codes, KeepTheirNamesAndHeaderIds)
{
    EXPECT_EQ(Code::named("none").header_id(), 0);
    EXPECT_EQ(Code::named("conv").header_id(), 1);
    EXPECT_FALSE(Code::with_header_id(3));
    EXPECT_THROW(Code::named("turbo"), std::invalid_argument);
    for (const Code& code : Code::all())
        EXPECT_STREQ(Code::with_header_id(code.header_id())->name(), code.name());
}

TEST(Codes, DecodeWhatTheyEncodeAtTheirRate)
{
    for (const Code& code : Code::all()) {
        const std::unique_ptr<Codec> codec = code.make_codec();
        for (const int length : { 32, 8000, 104 }) {
            Bits sent(length);
            std::generate(sent.begin(), sent.end(), [n = 0]() mutable { return ++n % 7 % 2; });
            const Bits coded = codec->encode(sent, code.coded_bits(length));
            ASSERT_EQ(coded.size(), static_cast<size_t>(code.coded_bits(length)));
            EXPECT_NEAR(coded.size() * code.rate(), length, 8) << code.name();
            std::vector<float> llrs;
            for (const uint8_t bit : coded)
                llrs.push_back(bit ? 3 : -3);
            // A run of erasures, as in a fade, over a quarter of the redundancy.
            std::fill_n(llrs.begin(), (coded.size() - length) / 4, 0);
            EXPECT_EQ(codec->decode(llrs, length), sent) << code.name() << length;
        }
    }
}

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

/// A tone, phase noise and a gain step; and an echo far past the prefix, which gets advice.
TEST(Bursts, OutliveARadiosFaults)
{
    const BurstFormat format(frame_of("ofdm", 144), { rate, 4, {}, 1 });
    Streams heard = send(format, "conv", packets);
    const Stream noise = gaussian(heard[0].size(), 1), walk = gaussian(heard[0].size(), 2);
    float phase = 0;
    for (size_t n = 0; n < noise.size(); ++n) {
        const Sample tone(std::polar(0.2, 1.1 * n));
        phase += 0.02f * walk[n].real();
        heard[0][n] =
            (heard[0][n] + tone + 0.03f * noise[n]) * std::polar(n < 20000 ? 1.0f : 2.0f, phase);
    }
    EXPECT_EQ(receive(format, heard), packets);

    Channel channel({ {}, { 240, 0, 1, 1, { 0.7 } } }, 4 * rate, 1e-4, 1, true, 0);
    heard = through(channel, send(format, "none", packets));
    BurstReader reader(format, {});
    reader.push(pointers(heard).data(), heard[0].size());
    EXPECT_NE(reader.next().value().report.advice.find("prefix to"), std::string::npos);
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
