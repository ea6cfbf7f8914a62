#include "dsp/detector.h"
#include "support.h"
#include <atomic>
#include <thread>

namespace gr::mpdd::dsp::test {

TEST(Channel, FollowsItsEquation)
{
    // Twelve paths on one delay take the interpolating filter, and two take a ray each.
    for (const int count : { 2, 12 }) {
        std::vector<Path> paths;
        for (int p = 0; p < count; ++p)
            paths.push_back({ 3, 1600 * std::cos(p), 1, 1, { std::polar(0.3, 1.0 * p * p) } });
        Channel channel(paths, rate, 0, 0, false, 0);
        const Stream x = gaussian(20000, 1), y = through(channel, { x })[0];
        for (size_t n = 3; n < x.size(); ++n) {
            Complex gain = 0;
            for (const Path& path : paths)
                gain += path.gain[0] * std::polar(1.0, 2 * pi * path.doppler_hz * n / rate);
            ASSERT_LT(std::abs(gain * Complex(x[n - 3]) - Complex(y[n])), 2e-3) << n;
        }
    }
}

TEST(Channel, DoesNotDependOnHowTheStreamIsCut)
{
    std::vector<Path> paths = three_paths(3, 2);
    for (int p = 0; p < 9; ++p)
        paths.push_back({ 700.25, 100.0 * p, 3, 2, paths[1].gain });
    const auto run = [&](size_t chunk) {
        Channel channel(paths, rate, 0.1, 7, true, 1000);
        channel.schedule({ three_paths(3, 2), 0, 0.2, 3333 });
        return through(channel, { gaussian(5000, 1), gaussian(5000, 2) }, chunk);
    };
    const Streams whole = run(5000);
    for (const size_t chunk : { 1, 7, 255, 257, 4096 }) {
        const Streams cut = run(chunk);
        for (size_t r = 0; r < whole.size(); ++r) {
            // The fading paths' FFTs round differently. After the change there are none.
            for (size_t n = 0; n < 2333; ++n)
                ASSERT_LT(std::abs(cut[r][n] - whole[r][n]), 3e-6) << chunk << " " << n;
            EXPECT_TRUE(std::equal(cut[r].begin() + 2333, cut[r].end(), whole[r].begin() + 2333));
        }
    }
}

TEST(Channel, RefusesWhatIsWrong)
{
    EXPECT_THROW(Channel({}, rate, 0, 0, true, 0), std::invalid_argument);
    EXPECT_THROW(Channel(three_paths(1, 1), rate, 0, 0, false, 0), std::invalid_argument);
    Channel channel(three_paths(1, 1), rate, 0, 0, true, 0);
    EXPECT_THROW(channel.schedule({ three_paths(2, 1), 0, {}, {} }), std::invalid_argument);
}

TEST(Channel, RefusesAGainOfAnotherLengthThanItsShape)
{
    Channel channel(three_paths(2, 2), rate, 0, 0, true, 0);
    DetectorOptions options;
    options.tx_streams = options.rx_streams = 2;
    Detector detector(Frame(FrameOptions{}), options);
    for (const size_t length : { 0, 1, 3, 5 }) {
        const std::vector<Path> paths{ { 0, 0, 2, 2, std::vector<Complex>(length, 1) } };
        EXPECT_THROW(Channel(paths, rate, 0, 0, true, 0), std::invalid_argument);
        EXPECT_THROW(channel.schedule({ paths, 0, {}, {} }), std::invalid_argument);
        EXPECT_THROW(detector.set_channel({ paths, rate, 0, { 0, 0 } }), std::invalid_argument);
    }
}

TEST(Channel, AGuideThatIsAlwaysAskedAgainLetsTheStreamRun)
{
    Channel channel(three_paths(1, 1), rate, 0, 0, true, 0);
    int plans = 0;
    channel.set_guide([&](uint64_t, bool) {
        if (++plans > 100)
            throw std::runtime_error("the stream is held");
        channel.ask_guide(std::nullopt);
        channel.ask_guide(std::nullopt);
        return Course();
    });
    through(channel, { Stream(3 * 4096) }, 3 * 4096);
    EXPECT_EQ(plans, 3);
}

TEST(Threads, CommandsRaceWithTheStream)
{
    constexpr int commands = 10000;
    const auto flat = [](double gain) { return std::vector<Path>{ { 0, 0, 1, 1, { gain } } }; };
    Channel channel(flat(0), rate, 0, 0, false, 0);
    channel.set_guide([](uint64_t, bool) { return Course(); });
    std::atomic<int> running{ 2 };
    std::thread paths([&] {
        for (int i = 1; i <= commands; ++i)
            channel.schedule({ flat(i), 0, {}, {} });
        --running;
    });
    std::thread others([&] {
        for (int i = 1; i <= commands; ++i) {
            channel.schedule({ {}, 0, 0.0, 3 * i });
            channel.ask_guide(std::nullopt);
        }
        --running;
    });
    float last = 0;
    for (bool more = true; more;) {
        more = running > 0;
        const Streams out = through(channel, { Stream(100, 1) });
        for (const Sample value : out[0]) {
            EXPECT_GE(std::round(value.real()), last);
            last = std::round(value.real());
        }
    }
    paths.join();
    others.join();
    EXPECT_EQ(last, commands);
}

} // namespace gr::mpdd::dsp::test
