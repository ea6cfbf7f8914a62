#include "echo.h"

#include "../simd/filters.h"
#include "../simd/vectors.h"
#include "../core/phase.h"
#include <algorithm>
#include <numeric>

namespace gr::mpdd::dsp {
namespace {

constexpr double slope_step = 1e-3;

double power_of(const Sample* values, size_t count)
{
    const auto add = [](double sum, Sample value) { return sum + std::norm(Complex(value)); };
    return std::accumulate(values, values + count, 0.0, add) / count;
}

} // namespace

Echo::Echo(const Frame& frame, int tx, int rx, const std::vector<uint64_t>& starts)
    : d_frame(frame),
      d_tx(tx),
      d_starts(starts),
      d_modem(frame),
      d_length(fast_length(frame.samples() + frame.symbols())),
      d_fft(d_length, 1),
      d_sent(tx * starts.size() * frame.samples()),
      d_response(d_length),
      d_taps(frame.samples() + frame.symbols()),
      d_received(starts.size() * frame.symbols(), rx),
      d_times(starts.size() * frame.symbols())
{
    for (Eigen::Index row = 0; row < samples(); ++row)
        d_times[row] = static_cast<double>(starts[row / frame.symbols()]) - frame.advance() +
                       row % frame.symbols();
    d_middle = d_times.mean();
    d_times.array() -= d_middle;
}

bool Echo::load(const Sample* sent, const Sample* received)
{
    d_sent_power = power_of(sent, d_tx * samples());
    d_received_power = power_of(received, rx() * samples());
    if (!std::isnormal(d_sent_power) || !std::isnormal(d_received_power))
        return false;

    const int size = d_frame.symbols();
    const auto modulate = [&](const Sample* symbols, double power, Sample* out) {
        // The response's buffer is free until a delay is asked for.
        std::transform(symbols, symbols + size, d_response.begin(),
                       [scale = 1 / std::sqrt(power)](Sample value) {
                           return Sample(Complex(value) * scale);
                       });
        d_modem.modulate(d_response.data(), out);
    };
    for (size_t k = 0; k < d_tx * d_starts.size(); ++k)
        modulate(sent + k * size, d_sent_power, &d_sent[k * d_frame.samples()]);
    d_spectra.clear();
    // The transform is unitary, so modulating gives back the window that was demodulated.
    for (size_t k = 0; k < rx() * d_starts.size(); ++k) {
        modulate(received + k * size, d_received_power, d_fft.in());
        std::copy_n(d_fft.in() + d_frame.prefix(), size, d_received.data() + k * size);
    }
    return true;
}

void Echo::transform_sent()
{
    for (size_t first = 0; first < d_sent.size(); first += d_frame.samples()) {
        std::fill_n(d_fft.in(), d_length, 0);
        std::copy_n(&d_sent[first], d_frame.samples(), d_fft.in());
        d_fft.forward();
        d_spectra.insert(d_spectra.end(), d_fft.out(), d_fft.out() + d_length);
    }
}

Vector Echo::ramp(double doppler) const
{
    const int size = d_frame.symbols();
    const Phase step = phase_of(doppler);
    Vector result(samples());
    for (int i = 0; i < size; ++i)
        result[i] = phasor(step * i);
    for (Eigen::Index first = samples() - size; first >= 0; first -= size)
        result.segment(first, size) =
            result.head(size) * std::polar(1.0, 2 * pi * doppler * d_times[first]);
    return result;
}

double Echo::moving_share(double doppler) const
{
    const double angle = pi * doppler, size = d_frame.symbols();
    Complex frames = 0;
    for (const uint64_t start : d_starts)
        frames += std::polar(1.0 / d_starts.size(), 2 * angle * start);
    const double within = angle == 0 ? 1 : std::sin(angle * size) / (size * std::sin(angle));
    return std::max(1 - std::norm(frames * within), 0.0);
}

void Echo::filter(size_t frame, const Taps& taps, int count, Sample* out) const
{
    const int width = static_cast<int>(taps.weights.size()), needed = count + width - 1;
    const int first = d_frame.prefix() - d_frame.advance() - taps.first - width + 1;
    const int from = std::max(first, 0), to = std::min(first + needed, d_frame.samples());
    d_padded.assign(needed, 0);
    if (from < to)
        std::copy_n(&d_sent[frame * d_frame.samples() + from], to - from, &d_padded[from - first]);
    d_weights.assign(taps.weights.rbegin(), taps.weights.rend());
    simd::slide(out, d_padded.data(), d_weights.data(), width, count);
}

Matrix Echo::delayed_directly(const Pulse& pulse, double delay, bool slope)
{
    Taps taps = pulse.taps(slope ? delay - slope_step : delay);
    if (slope) {
        const Taps later = pulse.taps(delay + slope_step);
        const int first = std::min(taps.first, later.first);
        std::vector<double> weights(std::max(taps.first - first + taps.weights.size(),
                                             later.first - first + later.weights.size()));
        for (size_t i = 0; i < taps.weights.size(); ++i)
            weights[taps.first - first + i] -= taps.weights[i] / (2 * slope_step);
        for (size_t i = 0; i < later.weights.size(); ++i)
            weights[later.first - first + i] += later.weights[i] / (2 * slope_step);
        taps = { first, std::move(weights) };
    }
    const int size = d_frame.symbols();
    Matrix result(samples(), d_tx);
    for (size_t k = 0; k < d_tx * d_starts.size(); ++k) {
        filter(k, taps, size, d_response.data());
        std::copy_n(reinterpret_cast<const float*>(d_response.data()), 2 * size,
                    reinterpret_cast<double*>(result.data() + k * size));
    }
    return result;
}

Matrix Echo::delayed(const Pulse& pulse, double delay, bool slope)
{
    if (pulse.is_short())
        return delayed_directly(pulse, delay, slope);
    if (d_spectra.empty())
        transform_sent();
    const int size = d_frame.symbols(), first_lag = -d_frame.advance() - size;
    std::fill(d_taps.begin(), d_taps.end(), 0);
    if (slope) {
        pulse.add(delay + slope_step, 0.5 / slope_step, first_lag, d_taps);
        pulse.add(delay - slope_step, -0.5 / slope_step, first_lag, d_taps);
    } else {
        pulse.add(delay, 1, first_lag, d_taps);
    }
    std::fill_n(d_fft.in(), d_length, 0);
    for (size_t i = 0; i < d_taps.size(); ++i)
        d_fft.in()[i] = Sample(d_taps[i] * (1.0 / d_length));
    d_fft.forward();
    std::copy_n(d_fft.out(), d_length, d_response.data());

    // The frame starts at -prefix and the taps at the first lag, so the window lands here.
    const int window = d_frame.samples();
    Matrix result(samples(), d_tx);
    for (size_t k = 0; k < d_tx * d_starts.size(); ++k) {
        simd::multiply(d_fft.in(), d_response.data(), &d_spectra[k * d_length], d_length);
        d_fft.inverse();
        std::copy_n(d_fft.out() + window, size, result.data() + k * size);
    }
    return result;
}

} // namespace gr::mpdd::dsp
