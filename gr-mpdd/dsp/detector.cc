#include "detector.h"

#include "checks.h"
#include "gabp.h"
#include "size_limits.h"
#include <algorithm>
#include <cmath>
#include <future>

namespace gr::mpdd::dsp {

/// All that one thread writes to.
struct Detector::Worker
{
    Worker(const Frame& frame, int tx, int rx)
        : band(frame),
          gabp(frame, tx, rx),
          received(rx * frame.symbols()),
          evidence(tx * frame.symbols()),
          precision(tx * frame.symbols()),
          soft(frame.symbols() * frame.constellation().bits())
    {
    }

    Band band;
    Gabp gabp;
    Aligned<Sample> received, evidence;
    Aligned<float> precision, soft;
};

Detector::Detector(const Frame& frame, const DetectorOptions& options)
    : d_frame(frame),
      d_tx(in_range("tx_streams", options.tx_streams, 1, limits::max_streams)),
      d_rx(in_range("rx_streams", options.rx_streams, 1, limits::max_streams)),
      d_output(static_cast<Output>(
          choice("output", options.output, std::array{ "bits", "llr", "symbols" })))
{
    choice("algorithm", options.algorithm, std::array{ "gabp" });
    set_iterations(options.iterations);
    set_damping(options.damping);
    const int threads = in_range("threads", options.threads, 1, limits::max_threads);
    for (int i = 0; i < threads; ++i)
        d_workers.emplace_back(frame, d_tx, d_rx);
}

Detector::~Detector() = default;

int Detector::threads() const { return static_cast<int>(d_workers.size()); }

int Detector::items_per_frame() const
{
    return d_frame.symbols() * (d_output == Output::symbols ? 1 : d_frame.constellation().bits());
}

size_t Detector::item_size() const
{
    return d_output == Output::bits ? 1 : d_output == Output::llr ? sizeof(float) : sizeof(Sample);
}

void Detector::set_iterations(int64_t iterations)
{
    d_iterations = in_range("iterations", iterations, 1, limits::max_iterations);
}

void Detector::set_damping(double damping)
{
    check_damping(damping);
    d_damping = static_cast<float>(damping);
}

void Detector::set_channel(const ChannelState& state)
{
    check_shape(state.paths, d_rx, d_tx, "the detector's streams");
    require(state.noise_power.size() == static_cast<size_t>(d_rx), "the length of noise_power",
            state.noise_power.size(), d_rx, ", one for each received stream");
    std::for_each(state.noise_power.begin(), state.noise_power.end(), check_noise_power);
    TapModel model(d_frame, state.paths, state.sample_rate_hz, state.reference_sample);
    model.remove_dominant_doppler();
    const PowerBudget budget = power_budget(d_frame, state.paths);

    // In the model's scale the signal's power is about 1. Single precision cannot tell a variance
    // from rounding much under -60 dB of that.
    d_noise.resize(d_rx);
    for (int r = 0; r < d_rx; ++r) {
        const double square = model.scale * model.scale;
        const double floor = std::max(1e-6 * budget.total[r] * square, 1e-12);
        const double noise = (state.noise_power[r] + budget.leaked[r]) * square;
        d_noise[r] = static_cast<float>(std::clamp(noise, floor, 1e20));
    }
    d_model = std::move(model);
}

size_t
Detector::detect(const Sample* const* in, const uint64_t* starts, size_t frames, void* const* out)
{
    std::atomic<size_t> next{ 0 }, erased{ 0 };
    const auto run = [&](Worker* worker) {
        for (size_t frame = next++; frame < frames; frame = next++) {
            if (!solve(*worker, in, frame, starts[frame])) {
                std::fill(worker->evidence.begin(), worker->evidence.end(), 0);
                std::fill(worker->precision.begin(), worker->precision.end(), 0.0f);
                ++erased;
            }
            write(*worker, out, frame);
        }
    };
    std::vector<std::future<void>> helpers;
    for (size_t i = 1; i < std::min(d_workers.size(), frames); ++i)
        helpers.push_back(std::async(std::launch::async, run, &d_workers[i]));
    run(&d_workers[0]);
    for (auto& helper : helpers)
        helper.get();
    return erased;
}

bool Detector::solve(Worker& worker, const Sample* const* in, size_t frame, uint64_t start) const
{
    if (!d_model)
        return false;
    const auto finite = [](const Aligned<Sample>& values) {
        return std::all_of(values.begin(), values.end(), [](Sample value) {
            return std::isfinite(value.real()) && std::isfinite(value.imag());
        });
    };
    const size_t size = d_frame.symbols();
    const float scale = static_cast<float>(d_model->scale);
    for (int r = 0; r < d_rx; ++r)
        std::transform(in[r] + frame * size, in[r] + (frame + 1) * size, &worker.received[r * size],
                       [scale](Sample value) { return value * scale; });
    if (!finite(worker.received))
        return false;

    worker.band.load(*d_model, start);
    worker.band.turn_back(worker.received.data());
    worker.gabp.detect(worker.band, worker.received.data(), d_noise.data(), d_iterations, d_damping,
                       worker.evidence.data(), worker.precision.data());
    return finite(worker.evidence);
}

void Detector::write(Worker& worker, void* const* out, size_t frame) const
{
    const int size = d_frame.symbols();
    const size_t first = frame * items_per_frame();
    for (int t = 0; t < d_tx; ++t) {
        const Sample* evidence = &worker.evidence[t * size];
        const float* precision = &worker.precision[t * size];
        if (d_output == Output::symbols) {
            Sample* symbols = static_cast<Sample*>(out[t]) + first;
            for (int m = 0; m < size; ++m)
                symbols[m] = precision[m] > 0 ? evidence[m] / precision[m] : 0;
        } else if (d_output == Output::llr) {
            d_frame.constellation().soft_bits(evidence, precision, size,
                                              static_cast<float*>(out[t]) + first);
        } else {
            d_frame.constellation().soft_bits(evidence, precision, size, worker.soft.data());
            std::transform(worker.soft.begin(), worker.soft.end(),
                           static_cast<uint8_t*>(out[t]) + first,
                           [](float soft) { return soft > 0; });
        }
    }
}

} // namespace gr::mpdd::dsp
