#include "blocks/burst_source.h"
#include "blocks/burst_sync.h"
#include "blocks/channel.h"
#include "blocks/demodulator.h"
#include "blocks/detector.h"
#include "blocks/error_counter.h"
#include "blocks/modulator.h"
#include "blocks/packet_sink.h"
#include "blocks/radar.h"
#include "blocks/stream_format.h"
#include "support.h"
#include <gnuradio/blocks/message_debug.h>
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/top_block.h>
#include <set>
#include <thread>

// Every block streams under GNU Radio's scheduler, while the test's own thread calls all that may
// be called from outside. That gives ThreadSanitizer both sides of any race.
namespace gr::mpdd::dsp::test {
namespace {

using Chain = std::vector<std::shared_ptr<Base>>;

/// Joins every output of each block to the same input of the next.
void connect_chain(gr::top_block& graph, const Chain& chain)
{
    for (size_t i = 1; i < chain.size(); ++i)
        for (int port = 0; port < chain[i - 1]->output_signature()->max_streams(); ++port)
            graph.connect(chain[i - 1], port, chain[i], port);
}

/// Calls `step` until it returns true. A block that fails, or a stream that stalls, fails the test.
void repeat_until(const Chain& chain, const std::function<bool()>& step)
{
    using namespace std::chrono_literals;
    const auto deadline = std::chrono::steady_clock::now() + 5min;
    while (!step()) {
        for (const auto& block : chain)
            ASSERT_EQ(block->failure(), "") << block->name();
        ASSERT_TRUE(std::chrono::steady_clock::now() < deadline) << "the stream has stalled";
        std::this_thread::sleep_for(2ms);
    }
}

std::shared_ptr<channel>
channel_block(const std::vector<Path>& paths, double sample_rate_hz, double noise_power)
{
    return std::make_shared<channel>(
        std::make_unique<Channel>(paths, sample_rate_hz, noise_power, 1, true, 0));
}

std::shared_ptr<detector> detector_block(const Frame& frame, int streams, const char* output)
{
    DetectorOptions options;
    options.tx_streams = options.rx_streams = streams;
    options.algorithm = "ep";
    options.output = output;
    options.threads = 2;
    return std::make_shared<detector>(std::make_unique<Detector>(frame, options));
}

std::shared_ptr<gr::blocks::message_debug>
listen_to(gr::top_block& graph, const gr::basic_block_sptr& block, const char* port)
{
    const auto store = gr::blocks::message_debug::make();
    graph.msg_connect(block, port, store, "store");
    return store;
}

pmt::pmt_t field_of(const pmt::pmt_t& dictionary, const char* key)
{
    return pmt::dict_ref(dictionary, pmt::intern(key), pmt::PMT_NIL);
}

} // namespace

TEST(Blocks, StreamALink)
{
    const Frame frame = frame_of("afdm", 100);
    const Link link(frame, three_paths(1, 1), 0, 50);
    Stream symbols = link.sent[0];
    symbols.resize(symbols.size() + frame.symbols());

    const Chain chain{
        std::make_shared<modulator>(frame, 1), channel_block(three_paths(1, 1), rate, 1e-3),
        std::make_shared<demodulator>(frame, 1),
        std::make_shared<detector>(std::make_unique<Detector>(frame, DetectorOptions()))
    };
    const auto sink = gr::blocks::vector_sink_b::make();
    const auto graph = gr::make_top_block("link");
    graph->connect(gr::blocks::vector_source_c::make(symbols), 0, chain.front(), 0);
    connect_chain(*graph, chain);
    graph->connect(chain.back(), 0, sink, 0);
    graph->run(777);
    EXPECT_EQ(sink->data(), link.bits[0]);
}

TEST(Blocks, AMimoLinkTakesCommandsWhileItStreams)
{
    constexpr int streams = 2, commands = 20;
    const Frame frame = frame_of("otfs", 144);
    const std::vector<Path> paths = three_paths(streams, streams);
    const Link link(frame, paths, 0, 7);
    const auto emulator = channel_block(paths, rate, 1e-4);
    const auto receiver = detector_block(frame, streams, "bits");
    const auto cable = channel_block({ { 1, 0, streams, streams, { 1, 0, 0, 1 } } }, rate, 0);
    const Chain chain{ std::make_shared<modulator>(frame, streams), emulator, cable,
                       std::make_shared<demodulator>(frame, streams), receiver };
    const auto graph = gr::make_top_block("commands");
    connect_chain(*graph, chain);
    std::vector<std::shared_ptr<error_counter>> counters;
    for (int port = 0; port < streams; ++port) {
        counters.push_back(std::make_shared<error_counter>());
        graph->connect(gr::blocks::vector_source_c::make(link.sent[port], true), 0, chain[0], port);
        graph->connect(gr::blocks::vector_source_b::make(link.bits[port], true), 0, counters[port],
                       0);
        graph->connect(receiver, port, counters[port], 1);
    }
    const auto announced = listen_to(*graph, emulator, "csi");
    // The last command's noise power, which the first tag cannot have.
    constexpr double last_noise = 1e-4 + 1e-6 * commands;
    const auto obeyed = [&] {
        const size_t count = announced->num_messages();
        return count > 0 &&
               read_csi(announced->get_message(count - 1), streams, streams).noise_power[0] ==
                   last_noise;
    };

    graph->start(500);
    int sent = 0;
    repeat_until(chain, [&] {
        if (sent < commands) {
            const double noise = 1e-4 + 1e-6 * ++sent;
            emulator->_post(pmt::intern("command"),
                            dictionary_of({ { "noise_power", pmt::from_double(noise) } }));
        }
        emulator->kernel().schedule({ paths, 0, {}, {} });
        receiver->kernel().set_iterations(6 + sent % 3);
        receiver->kernel().set_damping(0.8 + 0.05 * (sent % 3));
        EXPECT_EQ(receiver->erased_frames() + counters[0]->errors() + counters[1]->errors(), 0u);
        return obeyed() && counters[1]->items() > 10 * link.bits[1].size();
    });
    graph->stop();
    graph->wait();
    EXPECT_EQ(counters[0]->errors() + counters[1]->errors(), 0u);
}

TEST(Blocks, PacketsFromTwoThreadsCrossAChannel)
{
    constexpr size_t count = 8;
    for (const int streams : { 1, 2 }) {
        const BurstFormat format(frame_of("afdm", 144), { rate, 4, {}, streams });
        WriterOptions options;
        options.fec = streams == 1 ? "none" : "conv";
        const auto source =
            std::make_shared<burst_source>(std::make_unique<BurstWriter>(format, options));
        DetectorOptions detection;
        detection.tx_streams = detection.rx_streams = streams;
        detection.output = "llr";
        const auto sink = std::make_shared<packet_sink>(
            format, std::make_shared<Detector>(format.frame(), detection));
        const Chain chain{
            source, channel_block(three_paths(streams, streams), 4 * rate, 1e-5),
            std::make_shared<burst_sync>(format, dsp::ReaderOptions{ streams, 1e-9, {} }), sink
        };
        const auto graph = gr::make_top_block("packets");
        connect_chain(*graph, chain);
        const auto heard = listen_to(*graph, sink, "packets");

        graph->start();
        std::multiset<Bytes> sent, received;
        repeat_until(chain, [&] {
            if (source->waiting() == 0 && sent.size() < count) {
                // A message reaches the queue on the block's thread, and `send` on this one.
                const Bytes posted(40 * sent.size(), 1), given(300 - sent.size(), 2);
                source->_post(pmt::intern("packets"),
                              pmt::cons(pmt::PMT_NIL, pmt::init_u8vector(posted.size(), posted)));
                source->send(given);
                sent.insert({ posted, given });
            }
            return sink->counts().good == count && heard->num_messages() == count;
        });
        source->close();
        graph->wait();
        for (size_t i = 0; i < heard->num_messages(); ++i)
            received.insert(pmt::u8vector_elements(pmt::cdr(heard->get_message(i))));
        EXPECT_EQ(received, sent) << streams << " streams";
    }
}

TEST(Blocks, ARadarEstimatesWhileItStreams)
{
    const Frame frame = frame_of("afdm", 144);
    RadarOptions options;
    options.sample_rate_hz = rate;
    options.carrier_hz = 28e9;
    options.max_speed_mps = 100;
    options.frames = 4;
    const std::vector<Path> echo{ { 5, 50 / options.mps_a_turn() * rate, 1, 1, { 1 } } };
    const Stream symbols = Link(frame, echo, 0, 7).sent[0];
    for (const bool every_frame : { true, false }) {
        const auto source = gr::blocks::vector_source_c::make(symbols, true);
        const auto sensor = std::make_shared<radar>(frame, options, 1, 1, 1e-3, every_frame);
        const Chain chain{ std::make_shared<modulator>(frame, 1), channel_block(echo, rate, 1e-3),
                           std::make_shared<demodulator>(frame, 1) };
        const auto graph = gr::make_top_block("radar");
        graph->connect(source, 0, chain.front(), 0);
        connect_chain(*graph, chain);
        graph->connect(source, 0, sensor, 0);
        graph->connect(chain.back(), 0, sensor, 1);
        const auto targets = listen_to(*graph, sensor, "targets");
        const auto maps = listen_to(*graph, sensor, "map");

        graph->start(2000);
        bool known = false;
        repeat_until({ sensor }, [&] {
            known = !known;
            sensor->set_noise_power(known ? std::optional(1e-3) : std::nullopt);
            EXPECT_TRUE(sensor->skipped_frames() == 0 || !every_frame);
            EXPECT_EQ(sensor->kernel().blind_speed_mps(), 0);
            return sensor->processed_frames() >= 20 && targets->num_messages() >= 5 &&
                   maps->num_messages() >= 5;
        });
        graph->stop();
        graph->wait();
        for (size_t i = 0; i < targets->num_messages(); ++i) {
            const auto first = pmt::vector_ref(field_of(targets->get_message(i), "targets"), 0);
            EXPECT_NEAR(pmt::to_double(field_of(first, "range_m")), 5 * options.metres_a_sample(),
                        0.1);
            EXPECT_NEAR(pmt::to_double(field_of(first, "velocity_mps")), 50, 2);
        }
    }
}

} // namespace gr::mpdd::dsp::test
