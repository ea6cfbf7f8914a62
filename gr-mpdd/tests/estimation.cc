#include "dsp/estimation/channel_tracker.h"
#include "dsp/core/taps.h"
#include "support.h"
#include <Eigen/Dense>
#include <map>

// The estimator's parts, each against its dense form in double precision.
namespace gr::mpdd::dsp::test {
namespace {

Eigen::MatrixXcd random_matrix(int rows, int columns, unsigned seed)
{
    return Eigen::MatrixXcf::Map(gaussian(rows * columns, seed).data(), rows, columns)
        .cast<Complex>();
}

Priors known_as(const Frame& frame, const uint8_t* bits)
{
    std::vector<float> llrs;
    for (int i = 0; i < frame.symbols() * frame.constellation().bits(); ++i)
        llrs.push_back(bits[i] ? INFINITY : -INFINITY);
    const float* stream = llrs.data();
    Priors priors;
    priors.load(frame.constellation(), frame.symbols(), 1, &stream);
    return priors;
}

} // namespace

TEST(TapFit, IsTheLmmseEstimateOfEachTap)
{
    constexpr int group = simd::tap_group, pairs = 2;
    for (const int size : { 1, 7, 48 }) {
        const Eigen::MatrixXcd basis = random_matrix(40, size, 1), gram = basis.adjoint() * basis;
        const Eigen::MatrixXcf by_rows = gram.transpose().cast<Sample>();
        const Stream matched = gaussian(pairs * size * group, 2), probe = gaussian(size, 3);
        std::vector<float> deviations, shares(size * group), errors(group),
            work(simd::GroupFit::work_floats(size));
        for (const Sample value : gaussian(size * group, 4))
            deviations.push_back(std::max(value.real(), 0.0f));
        Stream values = matched;
        simd::fit_group({ size, by_rows.data(), deviations.data(), pairs, values.data(),
                          shares.data(), 1, probe.data(), errors.data(), work.data() });

        const auto of_tap = [&](const auto& all, int first) {
            Eigen::VectorXcd column(size);
            for (int i = 0; i < size; ++i)
                column[i] = all[first + i * group];
            return column;
        };
        for (int tap = 0; tap < group; ++tap) {
            const Eigen::MatrixXcd root = of_tap(deviations, tap).asDiagonal();
            const Eigen::MatrixXcd left =
                (Eigen::MatrixXcd::Identity(size, size) + root * gram * root).inverse();
            const Eigen::MatrixXcd covariance = root * left * root;
            for (int first = tap; first < pairs * size * group; first += size * group)
                EXPECT_LT((of_tap(values, first) - covariance * of_tap(matched, first)).norm(),
                          1e-4);
            EXPECT_LT(((of_tap(shares, tap) + left.diagonal()).array() - 1).matrix().norm(), 1e-4);
            const Eigen::VectorXcd at = random_matrix(size, 1, 3).conjugate();
            EXPECT_NEAR(errors[tap], at.dot(covariance * at).real(), 1e-4);
        }
    }
}

TEST(RandomWalk, SmoothsAsTheDenseMmseEstimateDoes)
{
    constexpr int count = 30;
    constexpr float walk_rate = 0.02f;
    const Eigen::VectorXcd seen = random_matrix(count, 1, 5);
    RandomWalk<Sample> walk;
    Eigen::MatrixXcd precision = Eigen::MatrixXcd::Zero(count, count);
    Eigen::VectorXcd weighed(count);
    for (int i = 0; i < count; ++i) {
        walk.views.push_back({ 3 * i + i % 2, Sample(seen[i]), 0.1f + i % 4 });
        precision(i, i) += 1 / walk.views[i].variance;
        weighed[i] = seen[i] / static_cast<double>(walk.views[i].variance);
        if (i > 0)
            precision.block<2, 2>(i - 1, i - 1) +=
                Eigen::Matrix2cd{ { 1, -1 }, { -1, 1 } } /
                (walk_rate * (walk.views[i].time - walk.views[i - 1].time));
    }
    const Eigen::VectorXcd expected = precision.inverse() * weighed;
    walk.smooth(walk_rate);
    for (int i = 0; i < count; ++i)
        EXPECT_LT(std::abs(Complex(walk.views[i].value) - expected[i]), 1e-5);
}

/// The emulator's own taps are the truth, and the error that it reports must be the one that it
/// makes.
TEST(ChannelTracker, FindsTheTapsFromKnownFrames)
{
    constexpr int frames = 8;
    constexpr double noise = 0.01;
    for (const char* waveform : { "ofdm", "otfs", "afdm" }) {
        const Frame frame = frame_of(waveform, 144);
        const std::vector<Path> paths = three_paths(1, 1);
        const Link link(frame, paths, noise, frames);
        ChannelTracker tracker(frame, { 1, 1, rate, ChannelTracker::usual_area(frame), false });
        for (int k = 0; k < frames; ++k)
            tracker.push(&link.heard[0][k * 144], link.starts[k],
                         known_as(frame, &link.bits[0][k * 288]));
        for (int round = 0; round < 8; ++round)
            tracker.iterate();
        const ChannelState csi = tracker.release(frames)[0].csi;

        double error = 0;
        for (uint64_t time = link.starts[0]; time < link.starts.back(); time += 16) {
            std::map<int, Complex> gaps;
            for (const Path& path : csi.paths)
                gaps[std::lround(path.delay_samples)] +=
                    path.gain[0] * std::polar(1.0, 2 * pi * path.doppler_hz / rate *
                                                       (time - csi.reference_sample));
            for (const Path& path : paths) {
                const Taps taps = taps_of(path.delay_samples);
                for (size_t i = 0; i < taps.weights.size(); ++i)
                    gaps[taps.first + i] -= taps.weights[i] * path.gain[0] *
                                            std::polar(1.0, 2 * pi * path.doppler_hz / rate * time);
            }
            for (const auto& [delay, gap] : gaps)
                error += std::norm(gap) * 16 / (link.starts.back() - link.starts[0]);
        }
        EXPECT_LT(error, 0.1 * noise) << waveform;
        EXPECT_NEAR(csi.noise_power[0], noise + error, 0.15 * noise) << waveform;
    }
}

} // namespace gr::mpdd::dsp::test
