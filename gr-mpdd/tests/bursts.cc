#include "dsp/burst/back_end.h"
#include "dsp/burst/reader.h"
#include "dsp/burst/writer.h"
#include "dsp/fec/ldpc_decoder.h"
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
    EXPECT_EQ(Code::named("ldpc").header_id(), 2);
    EXPECT_FALSE(Code::from_header(3, 0));
    EXPECT_THROW(Code::named("turbo"), std::invalid_argument);
    for (const Code& code : Code::all())
        EXPECT_STREQ(Code::from_header(code.header_id(), code.header_rate())->name(), code.name());
}

TEST(Codes, DecodeWhatTheyEncodeAtTheirRate)
{
    for (const Code& code : Code::all()) {
        const std::unique_ptr<Codec> codec = code.make_codec();
        for (const int length : { 32, 8000, 104 }) {
            Bits sent(length);
            std::generate(sent.begin(), sent.end(), [n = 0]() mutable { return ++n % 7 % 2; });
            const TransportBlock block{ length, code.rate(), 2 };
            const Bits coded = codec->encode(sent, block);
            ASSERT_EQ(coded.size(), static_cast<size_t>(code.coded_bits(length, 2)));
            EXPECT_NEAR(coded.size() * code.rate(), length, 8) << code.name();
            std::vector<float> llrs;
            for (const uint8_t bit : coded)
                llrs.push_back(bit ? 3 : -3);
            // A run of erasures, as in a fade, over a quarter of the redundancy.
            std::fill_n(llrs.begin(), (coded.size() - length) / 4, 0);
            Decoding decoding;
            codec->decode(llrs, block, decoding);
            EXPECT_EQ(decoding.information, sent) << code.name() << length;
        }
    }
}

/// Every lifting size, since each leaves another part of a vector over.
TEST(Codes, LdpcCorrectsNoiseAtEverySize)
{
    LdpcDecoder decoder;
    for (int count = 12; count <= 8448; count += count / 16 + 1) {
        for (const int coded_bits : { count + count / 9 + 3, 5 * count }) {
            const LdpcCode code = LdpcCode::of_sizes(count, coded_bits);
            Bits sent(count), coded(coded_bits), decoded(count);
            std::generate(sent.begin(), sent.end(), [n = 0]() mutable { return ++n % 7 % 2; });
            code.encode(sent.data(), coded.data());
            const Stream noise = gaussian(coded_bits, count);
            std::vector<float> llrs(coded_bits), extrinsic(coded_bits);
            for (int i = 0; i < coded_bits; ++i)
                llrs[i] = (coded[i] ? 8 : -8) + (coded_bits > 2 * count ? 8 : 2) * noise[i].real();
            EXPECT_TRUE(decoder.decode(code, llrs.data(), decoded.data())) << count;
            EXPECT_EQ(decoded, sent) << count << " of " << coded_bits;
            decoder.extrinsic(code, llrs.data(), extrinsic.data());
            int wrong = 0; // A repeated bit's other copy can outweigh its one check.
            for (int i = 0; i < coded_bits; ++i)
                wrong += extrinsic[i] * (coded[i] ? 1 : -1) < 0;
            EXPECT_LE(wrong, coded_bits / 5000) << count << " of " << coded_bits;
        }
    }
}

TEST(Bursts, TurboRoundsRunOnlyOnPacketsThatFail)
{
    for (const int streams : { 1, 2 }) {
        const BurstFormat format(frame_of("afdm", 144), { rate, 4, {}, streams });
        Streams heard = send(format, "ldpc", packets);
        for (Stream& stream : heard)
            std::fill_n(&stream[10000], 50000 / streams, Sample(NAN));
        BurstReader reader(format, { streams, 1e-9, {}, true });
        const DetectorOptions options{ streams, streams, "ep", "llr", {}, {}, true, 1 };
        BackEnd back_end(format, streams,
                         llr_detector(format, std::make_shared<Detector>(format.frame(), options)),
                         2);
        reader.push(pointers(heard).data(), heard[0].size());
        reader.finish();
        std::vector<int> rounds;
        while (const std::optional<Segment> segment = reader.next())
            if (const auto packet = back_end.process(*segment))
                rounds.push_back(packet->turbo_rounds);
        EXPECT_EQ(rounds, (std::vector{ 2, 0, 0 }));
        EXPECT_EQ(back_end.counts().good, 2u);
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
