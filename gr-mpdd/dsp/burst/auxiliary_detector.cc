#include "auxiliary_detector.h"

#include <cmath>

namespace gr::mpdd::dsp {

AuxiliaryDetector::AuxiliaryDetector(const Frame& frame, int tx, int rx)
{
    DetectorOptions options;
    options.tx_streams = tx;
    options.rx_streams = rx;
    options.algorithm = "ep";
    options.output = "llr";
    d_detector = std::make_unique<Detector>(frame, options);
}

std::vector<float> AuxiliaryDetector::llrs(const ChannelState& state,
                                           const std::vector<Sample>& symbols,
                                           uint64_t start)
{
    Detector& detector = *d_detector;
    const size_t count = symbols.size() / detector.rx(),
                 frames = count / detector.frame().symbols();
    std::vector<float> ratios(detector.tx() * frames * detector.items_per_frame());
    std::vector<const Sample*> in;
    std::vector<void*> out;
    std::vector<uint64_t> starts;
    for (int r = 0; r < detector.rx(); ++r)
        in.push_back(&symbols[r * count]);
    for (int t = 0; t < detector.tx(); ++t)
        out.push_back(&ratios[t * frames * detector.items_per_frame()]);
    for (size_t frame = 0; frame < frames; ++frame)
        starts.push_back(start + frame * detector.frame().samples());
    detector.set_channel(state);
    detector.detect(in.data(), starts.data(), frames, out.data());
    return ratios;
}

std::vector<Sample> AuxiliaryDetector::means(const ChannelState& state,
                                             const std::vector<Sample>& symbols,
                                             uint64_t start)
{
    const Constellation& constellation = d_detector->frame().constellation();
    const std::vector<Complex> points = constellation.points();
    const std::vector<float> ratios = llrs(state, symbols, start);
    std::vector<Sample> means;
    std::vector<Complex> left;
    for (auto last = ratios.begin(); last != ratios.end();) {
        // Averaging over the last bit halves the points.
        last += constellation.bits();
        left = points;
        for (auto bit = last; left.size() > 1; left.resize(left.size() / 2)) {
            const double one = 1 / (1 + std::exp(-static_cast<double>(*--bit)));
            for (size_t i = 0; i < left.size() / 2; ++i)
                left[i] = left[2 * i] * (1 - one) + left[2 * i + 1] * one;
        }
        means.emplace_back(left[0]);
    }
    return means;
}

} // namespace gr::mpdd::dsp
