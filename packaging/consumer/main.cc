// Streams an impulse through a channel of one path, and exits with 0 if it arrives as it should.
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/mpdd/blocks/channel.h>
#include <gnuradio/top_block.h>

int main()
{
    namespace dsp = gr::mpdd::dsp;
    // Delay in samples, Doppler in hertz, received and sent streams, and the gains.
    const std::vector<dsp::Path> paths{ { 3, 0, 1, 1, { 0.5 } } };
    // Then the sample rate, noise power, seed, whether delays may be fractional, and first sample.
    auto kernel = std::make_unique<dsp::Channel>(paths, 20e6, 0, 0, false, 0);
    const auto channel = std::make_shared<gr::mpdd::channel>(std::move(kernel));

    const auto sink = gr::blocks::vector_sink_c::make();
    const auto graph = gr::make_top_block("consumer");
    graph->connect(gr::blocks::vector_source_c::make({ 1, 0, 0, 0, 0 }), 0, channel, 0);
    graph->connect(channel, 0, sink, 0);
    graph->run();
    return sink->data() == std::vector<gr_complex>{ 0, 0, 0, 0.5, 0 } ? 0 : 1;
}
