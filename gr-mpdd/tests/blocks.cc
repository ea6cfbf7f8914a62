#include "blocks/channel.h"
#include "blocks/demodulator.h"
#include "blocks/detector.h"
#include "blocks/modulator.h"
#include "support.h"
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/top_block.h>

namespace gr::mpdd::dsp::test {

TEST(Blocks, StreamALink)
{
    const Frame frame = frame_of("afdm", 100);
    const Link link(frame, three_paths(1, 1), 0, 50);
    Stream symbols = link.sent[0];
    symbols.resize(symbols.size() + frame.symbols());

    const auto sink = gr::blocks::vector_sink_b::make();
    const std::vector<gr::basic_block_sptr> chain{
        gr::blocks::vector_source_c::make(symbols),
        std::make_shared<modulator>(frame, 1),
        std::make_shared<channel>(
            std::make_unique<Channel>(three_paths(1, 1), rate, 1e-3, 1, true, 0)),
        std::make_shared<demodulator>(frame, 1),
        std::make_shared<detector>(std::make_unique<Detector>(frame, DetectorOptions())),
        sink
    };
    const auto graph = gr::make_top_block("link");
    for (size_t i = 1; i < chain.size(); ++i)
        graph->connect(chain[i - 1], 0, chain[i], 0);
    graph->run(777);
    EXPECT_EQ(sink->data(), link.bits[0]);
}

} // namespace gr::mpdd::dsp::test
