#include "dsp/detector.h"
#include "dsp/radar/radar.h"
#include "dsp/simd/plane_fft.h"
#include "support.h"
#include <algorithm>
#include <thread>

namespace gr::mpdd::dsp::test {
namespace {

double error_rate(const Frame& frame,
                  const DetectorOptions& options,
                  int frames = 3,
                  std::vector<Path> paths = {})
{
    constexpr double noise = 3e-4;
    if (paths.empty())
        paths = three_paths(options.rx_streams, options.tx_streams);
    Link link(frame, paths, noise, frames);
    Detector detector(frame, options);
    detector.set_channel({ paths, rate, 0, std::vector<double>(options.rx_streams, noise) });
    auto found = link.bits;
    std::vector<void*> out;
    for (auto& stream : found) {
        std::fill(stream.begin(), stream.end(), 2);
        out.push_back(stream.data());
    }
    std::thread control([&] { detector.set_iterations(std::nullopt); });
    EXPECT_EQ(detector.detect(pointers(link.heard).data(), link.starts.data(), frames, out.data()),
              0u);
    control.join();
    double errors = 0;
    for (size_t port = 0; port < found.size(); ++port)
        for (size_t i = 0; i < found[port].size(); ++i)
            errors += found[port][i] != link.bits[port][i];
    return errors / found.size() / found[0].size();
}

} // namespace

TEST(Detector, FindsTheData)
{
    // 61 and 90 fill no vector evenly.
    for (const char* algorithm : { "gabp", "ep", "lmmse", "zf", "one-tap" })
        for (const char* waveform : { "ofdm", "otfs", "afdm" })
            for (const auto& [symbols, rx, tx] : { std::array{ 61, 1, 1 }, { 90, 3, 2 } }) {
                DetectorOptions options;
                options.algorithm = algorithm;
                options.rx_streams = rx;
                options.tx_streams = tx;
                const double most = options.algorithm == "one-tap" ? 0.1 : 0.002;
                EXPECT_LT(error_rate(frame_of(waveform, symbols), options), most)
                    << algorithm << ' ' << waveform << ' ' << symbols;
            }
}

TEST(Detector, TakesEveryConstellation)
{
    for (const char* algorithm : { "gabp", "ep" })
        for (const char* modulation : { "bpsk", "16qam", "64qam" }) {
            DetectorOptions options;
            options.algorithm = algorithm;
            EXPECT_LT(error_rate(frame_of("afdm", 128, modulation), options), 0.02) << modulation;
        }
}

TEST(Detector, TakesAFadingProfileThroughFfts)
{
    std::vector<Path> paths;
    for (int p = 0; p < 48; ++p)
        paths.push_back({ p % 4 * 2.3, rate * 1e-4 * std::cos(p), 2, 2, {} });
    for (size_t p = 0; p < paths.size(); ++p)
        for (size_t pair = 0; pair < 4; ++pair)
            paths[p].gain.push_back(std::polar(0.1, 1.0 * (4 * p + pair) * (4 * p + pair)));
    for (const char* waveform : { "ofdm", "otfs", "afdm" }) {
        for (const int symbols : { 90, 256 }) {
            DetectorOptions options;
            options.algorithm = "ep";
            options.tx_streams = options.rx_streams = options.threads = 2;
            EXPECT_LT(error_rate(frame_of(waveform, symbols), options, 6, paths), 0.01)
                << waveform << symbols;
        }
    }
}

TEST(PlaneFft, EqualsFftw)
{
    for (const int size : { 1, 6, 16, 48, 64, 100, 128, 192, 320, 960, 4096 }) {
        for (const int columns : { 1, 2, 4, 8, 16, 48 }) {
            const int count = size * columns;
            Fft fftw(size, columns);
            simd::Planes planes(3, count);
            for (int i = 0; i < count; ++i) {
                fftw.in()[i] = Sample(std::polar(1.0 + i % 3, 1e-3 * i * i));
                planes[0].re[i] = fftw.in()[i].real(), planes[0].im[i] = fftw.in()[i].imag();
            }
            simd::PlaneFft fft(size, columns);
            fftw.forward();
            fft.forward(planes[1], planes[0]);
            fft.inverse(planes[2], planes[1]);
            double error = 0;
            for (int i = 0; i < count; ++i) {
                const auto at = [&](int row) {
                    return Sample(planes[row].re[i], planes[row].im[i]);
                };
                error += std::norm(at(1) - fftw.out()[i]) / size +
                         std::norm(at(2) / (1.0f * size) - at(0));
            }
            EXPECT_LT(error / count, 1e-11) << size << " x " << columns;
        }
    }
}

TEST(Threads, DetectFramesSideBySide)
{
    for (const char* algorithm : { "gabp", "ep" }) {
        DetectorOptions options;
        options.algorithm = algorithm;
        options.threads = 3;
        EXPECT_EQ(error_rate(frame_of("otfs", 64), options, 40), 0);
    }
}

TEST(Radar, FindsATarget)
{
    for (const char* remove : { "none", "leakage" })
        for (const bool refine : { true, false }) {
            const Frame frame = frame_of("afdm", 144);
            RadarOptions options;
            options.sample_rate_hz = rate;
            options.carrier_hz = 28e9;
            options.max_speed_mps = 100;
            options.frames = 4;
            options.refine = refine;
            options.remove = remove;
            const Link link(frame, { { 5, 50 / options.mps_a_turn() * rate, 1, 1, { 1 } } }, 1e-3,
                            4);
            const RadarResult result = Radar(frame, options)
                                           .estimate(link.sent[0].data(), link.heard[0].data(), 1,
                                                     1, link.starts, std::nullopt);
            ASSERT_FALSE(result.targets.empty());
            EXPECT_NEAR(result.targets[0].range_m, 5 * options.metres_a_sample(), 0.1);
            EXPECT_NEAR(result.targets[0].velocity_mps, 50, 1);
        }
}

} // namespace gr::mpdd::dsp::test
