#include "../detector.h"

#include "../core/checks.h"
#include "detectors.h"
#include "../core/size_limits.h"
#include "../core/thread_pool.h"
#include "../simd/demapper.h"
#include <algorithm>
#include <cmath>

namespace gr::mpdd::dsp {

namespace {

bool is_finite(const Aligned<Sample>& values)
{
    // An infinity or a NaN survives any sum, and a sum vectorises.
    const float* parts = reinterpret_cast<const float*>(values.data());
    return std::isfinite(simd::sum(parts, 2 * static_cast<int>(values.size())));
}

} // namespace

/// All that one thread writes to.
struct Detector::Worker
{
    Worker(const Frame& frame, const DetectorEntry& entry, int tx, int rx)
        : band(frame),
          algorithm(entry.build(band, tx, rx)),
          samples(rx, frame.symbols()),
          received(rx * frame.symbols()),
          evidence(tx * frame.symbols()),
          precision(tx * frame.symbols()),
          llrs(frame.symbols() * frame.constellation().bits()),
          earlier_llrs(llrs.size())
    {
    }

    BandedChannel band;
    bool has_model = false; ///< the band takes a new model when it is first needed
    std::unique_ptr<Algorithm> algorithm;
    Priors priors;
    bool has_priors = false;
    Planes samples;
    Aligned<Sample> received, evidence;
    Aligned<float> precision, llrs, earlier_llrs;
};

Detector::Detector(const Frame& frame, const DetectorOptions& options)
    : d_frame(frame),
      d_tx(in_range("tx_streams", options.tx_streams, 1, limits::max_streams)),
      d_rx(in_range("rx_streams", options.rx_streams, 1, limits::max_streams)),
      d_output(static_cast<Output>(choice("output", options.output, output_names))),
      d_entry(detector_named(options.algorithm)),
      d_early_stop(options.early_stop)
{
    set_iterations(options.iterations);
    set_damping(options.damping);
    const int threads = in_range("threads", options.threads, 1, limits::max_threads);
    for (int i = 0; i < threads; ++i)
        d_workers.emplace_back(frame, d_entry, d_tx, d_rx);
    d_pool = std::make_unique<ThreadPool>(threads - 1);
}

Detector::~Detector() = default;

const char* Detector::algorithm() const { return d_entry.name; }

int Detector::threads() const { return static_cast<int>(d_workers.size()); }

int Detector::items_per_frame() const
{
    return d_frame.symbols() * (d_output == Output::symbols ? 1 : d_frame.constellation().bits());
}

size_t Detector::item_size() const
{
    return d_output == Output::bits ? 1 : d_output == Output::llr ? sizeof(float) : sizeof(Sample);
}

void Detector::set_iterations(std::optional<int64_t> iterations)
{
    d_iterations =
        in_range("iterations", iterations.value_or(d_entry.iterations), 1, limits::max_iterations);
}

void Detector::set_damping(std::optional<double> given)
{
    const double damping = given.value_or(d_entry.damping);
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
    const PowerBudget& budget = model.budget;
    const double square = model.scale * model.scale;
    std::vector<double> noise(d_rx);
    if (d_entry.ignores_doppler)
        model.hold_still(d_frame.symbols(), noise);
    else
        model.remove_dominant_doppler();

    // In the model's scale the signal's power is about 1. Single precision cannot tell a variance
    // from rounding much under -60 dB of that.
    double power = 0, snr = 0;
    for (int r = 0; r < d_rx; ++r) {
        const double signal = budget.total[r] * square, floor = std::max(1e-6 * signal, 1e-12);
        noise[r] =
            std::clamp(noise[r] + (state.noise_power[r] + budget.leaked[r]) * square, floor, 1e20);
        power += signal;
        snr += signal / noise[r];
    }
    // The streams are weighted to one noise level, at which their total power stays.
    d_noise = static_cast<float>(snr > 0 ? std::max(power / snr, 1e-12) : 1);
    d_weights.resize(d_rx);
    for (int r = 0; r < d_rx; ++r)
        d_weights[r] = static_cast<float>(std::sqrt(d_noise / noise[r]));
    model.scale_rows(d_weights);
    for (float& weight : d_weights)
        weight *= static_cast<float>(model.scale);
    d_model = std::make_unique<TapModel>(std::move(model));
    for (Worker& worker : d_workers)
        worker.has_model = false;
}

size_t
Detector::detect(const Sample* const* in, const uint64_t* starts, size_t frames, void* const* out)
{
    return detect(in, starts, frames, nullptr, out);
}

size_t Detector::detect(const Sample* const* in,
                        const uint64_t* starts,
                        size_t frames,
                        const float* const* priors,
                        void* const* out)
{
    std::atomic<size_t> next{ 0 }, erased{ 0 };
    const int helpers = static_cast<int>(std::min(d_workers.size(), frames)) - 1;
    d_pool->run(helpers, [&](int thread) {
        Worker& worker = d_workers[thread];
        for (size_t frame = next++; frame < frames; frame = next++) {
            load_priors(worker, priors, frame);
            if (!solve(worker, in, frame, starts[frame])) {
                std::fill(worker.evidence.begin(), worker.evidence.end(), 0);
                std::fill(worker.precision.begin(), worker.precision.end(), 0.0f);
                ++erased;
            }
            write(worker, out, frame);
        }
    });
    return erased;
}

void Detector::load_priors(Worker& worker, const float* const* priors, size_t frame) const
{
    worker.has_priors = false;
    const float* llrs[limits::max_streams];
    for (int t = 0; priors && t < d_tx; ++t) {
        llrs[t] = priors[t] + frame * worker.llrs.size();
        // Priors that say nothing give just what none give, and at the same cost.
        worker.has_priors |= std::any_of(llrs[t], llrs[t] + worker.llrs.size(),
                                         [](float llr) { return std::fabs(llr) > 0; });
    }
    if (worker.has_priors)
        worker.priors.load(d_frame.constellation(), d_frame.symbols(), d_tx, llrs);
}

bool Detector::solve(Worker& worker, const Sample* const* in, size_t frame, uint64_t start) const
{
    if (!d_model)
        return false;
    const size_t size = d_frame.symbols();
    for (int r = 0; r < d_rx; ++r)
        std::transform(in[r] + frame * size, in[r] + (frame + 1) * size, &worker.received[r * size],
                       [weight = d_weights[r]](Sample value) { return value * weight; });
    if (!is_finite(worker.received))
        return false;

    if (!std::exchange(worker.has_model, true))
        worker.band.set_model(*d_model);
    worker.band.load(start);
    worker.band.receive(worker.received.data(), worker.samples);
    worker.algorithm->detect(worker.band, worker.samples, d_noise,
                             { d_iterations, d_damping, d_early_stop },
                             worker.has_priors ? &worker.priors : nullptr, worker.evidence.data(),
                             worker.precision.data());
    if (is_finite(worker.evidence))
        return true;
    // An overflow may have left NaN in the padding, where later frames would meet it.
    worker = Worker(d_frame, d_entry, d_tx, d_rx);
    return false;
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
            continue;
        }
        float* llrs =
            d_output == Output::llr ? static_cast<float*>(out[t]) + first : worker.llrs.data();
        const auto demap = [&](const Sample* seen, const float* precisions, float* to) {
            if (worker.has_priors)
                worker.priors.soft_bits(t, seen, precisions, to);
            else
                d_frame.constellation().soft_bits(seen, precisions, size, to);
        };
        demap(evidence, precision, llrs);
        const EarlierRound* earlier = worker.algorithm->earlier_round();
        if (earlier && (d_output == Output::llr || worker.has_priors)) {
            demap(&earlier->evidence[t * size], &earlier->precision[t * size],
                  worker.earlier_llrs.data());
            simd::blend_llrs(llrs, worker.earlier_llrs.data(), earlier->weight, items_per_frame());
        }
        if (d_output == Output::llr)
            continue;
        if (worker.has_priors)
            worker.priors.add_to(t, llrs);
        std::transform(worker.llrs.begin(), worker.llrs.end(),
                       static_cast<uint8_t*>(out[t]) + first, [](float llr) { return llr > 0; });
    }
}

} // namespace gr::mpdd::dsp
