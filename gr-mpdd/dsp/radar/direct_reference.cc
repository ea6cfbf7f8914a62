#include "direct_reference.h"

#include "../modem.h"
#include <algorithm>

namespace gr::mpdd::dsp {

DirectReference::DirectReference(const Frame& frame,
                                 const Pulse& pulse,
                                 std::vector<ReferredPacket> packets)
    : d_frame(frame),
      d_pulse(pulse),
      d_packets(std::move(packets)),
      d_tx(d_packets[0].packet().tx),
      d_rx(d_packets[0].packet().rx),
      d_first_lag(-pulse.reach()),
      d_lags(frame.prefix() + 2 * pulse.reach() + 1),
      d_first_sample(std::llround(std::max(d_packets[0].start(), 0.0))),
      d_taps(Matrix::Zero(d_lags * d_tx, d_rx))
{
    const Matrix gains = d_packets[0].direct_gains(0).normalized() * std::sqrt(d_rx);
    d_taps.middleRows(-d_first_lag * d_tx, d_tx) = gains;
    for (ReferredPacket& packet : d_packets) {
        const int64_t free = d_starts.empty() ? 0 : d_starts.back() + frame.samples();
        const int64_t start =
            std::max<int64_t>(std::llround(packet.start() - d_first_sample), free);
        for (int64_t k = 0; k < packet.frames(); ++k)
            d_starts.push_back(start + k * frame.samples());
        d_static.push_back(packet.filtered(gains, 0));
        d_echoes.push_back(Matrix::Zero(packet.received().rows(), d_rx));
        packet.refer(gains, d_static.back());
    }
    settle(3);
}

/// Least squares by steepest descent. Scrambled data are nearly white, so each step gains 10 dB or
/// more, and no matrix is needed.
void DirectReference::fit_static()
{
    constexpr int steps = 2;
    std::vector<Matrix> changes(d_packets.size());
    for (int step = 0; step < steps; ++step) {
        Matrix slope = Matrix::Zero(d_taps.rows(), d_rx);
        for (size_t p = 0; p < d_packets.size(); ++p)
            slope += d_packets[p].correlated(unexplained(p), d_first_lag, d_lags);
        double energy = 1e-300;
        for (size_t p = 0; p < d_packets.size(); ++p)
            energy += (changes[p] = d_packets[p].filtered(slope, d_first_lag)).squaredNorm();
        const double length = slope.squaredNorm() / energy;
        d_taps += length * slope;
        for (size_t p = 0; p < d_packets.size(); ++p)
            d_static[p] += length * changes[p];
    }
}

/// From the pulse's leading edge, where later paths add least: on time, the tap before is 0.
double DirectReference::direct_delay() const
{
    constexpr double step = 1e-2;
    std::vector<Complex> slope(1);
    d_pulse.add(step, 0.5 / step, -1, slope);
    d_pulse.add(-step, -0.5 / step, -1, slope);
    const double ratio = inner(tap(0), tap(-1)).trace().real() / tap(0).squaredNorm();
    return std::clamp(ratio / slope[0].real(), -0.5, 0.5);
}

void DirectReference::settle(int rounds)
{
    fit_static();
    for (int round = 0; round < rounds; ++round) {
        const double later = direct_delay();
        for (size_t p = 0; p < d_packets.size(); ++p)
            d_packets[p].refer(tap(0), d_static[p] + d_echoes[p], later);
        fit_static();
    }
}

void DirectReference::refine(const std::vector<Path>& echoes)
{
    const int size = d_frame.symbols();
    const uint64_t* starts = d_starts.data();
    for (size_t p = 0; p < d_packets.size(); starts += d_packets[p++].frames()) {
        d_echoes[p].setZero();
        for (const Path& path : echoes) {
            const Matrix echo = product(d_packets[p].delayed(path.delay_samples),
                                        Eigen::Map<const Matrix>(path.gain.data(), d_tx, d_rx));
            for (Eigen::Index row = 0; row < echo.rows(); ++row) {
                const double time = 1.0 * starts[row / size] - d_frame.advance() + row % size;
                d_echoes[p].row(row) +=
                    std::polar(1.0, 2 * pi * path.doppler_hz * time) * echo.row(row);
            }
        }
    }
    settle(2);
}

std::vector<Sample> DirectReference::sent() const
{
    std::vector<Sample> symbols;
    for (int t = 0; t < d_tx; ++t)
        for (const ReferredPacket& each : d_packets) {
            const Sample* first = &each.packet().sent[t * each.packet().sent.size() / d_tx];
            symbols.insert(symbols.end(), first, first + each.frames() * d_frame.symbols());
        }
    return symbols;
}

std::vector<Sample> DirectReference::cancelled(bool all_static) const
{
    const int size = d_frame.symbols();
    Modem modem(d_frame);
    std::vector<Sample> symbols(d_rx * d_starts.size() * size), samples(d_frame.samples());
    for (size_t p = 0, frame = 0; p < d_packets.size(); frame += d_packets[p++].frames()) {
        const ReferredPacket& packet = d_packets[p];
        Matrix rest = packet.received();
        if (all_static)
            rest -= d_static[p];
        rest -= packet.direct_part(rest - d_echoes[p]);
        for (int r = 0; r < d_rx; ++r)
            for (int k = 0; k < packet.frames(); ++k) {
                for (int i = 0; i < size; ++i)
                    samples[d_frame.prefix() - d_frame.advance() + i] =
                        Sample(rest(k * size + i, r));
                modem.demodulate(samples.data(),
                                 &symbols[(r * d_starts.size() + frame + k) * size]);
            }
    }
    return symbols;
}

double DirectReference::unexplained_energy() const
{
    double energy = 0;
    for (size_t p = 0; p < d_packets.size(); ++p)
        energy += unexplained(p).squaredNorm();
    return energy;
}

double DirectReference::unexplained_power() const
{
    return unexplained_energy() / (d_starts.size() * d_frame.symbols() * d_rx);
}

std::vector<Matrix> DirectReference::unexplained_by_lag() const
{
    std::vector<Matrix> outputs(d_frame.prefix(), Matrix(d_starts.size(), d_tx * d_rx));
    for (size_t p = 0, frame = 0; p < d_packets.size(); frame += d_packets[p++].frames()) {
        const Matrix rest = unexplained(p);
        for (size_t i = 0; i < outputs.size(); ++i)
            for (int k = 0; k < d_packets[p].frames(); ++k)
                outputs[i].row(frame + k) =
                    d_packets[p].correlated_frame(rest, k, i + 1).reshaped().transpose() /
                    std::sqrt(d_frame.symbols());
    }
    return outputs;
}

Complex DirectReference::direct_gain() const
{
    return std::polar(tap(0).norm() / std::sqrt(d_rx), std::arg(tap(0)(0, 0)));
}

double DirectReference::fluctuation() const
{
    double sum = 0, squares = 0;
    for (const ReferredPacket& packet : d_packets)
        for (const Complex gain : packet.gains())
            sum += std::abs(gain), squares += std::norm(gain);
    return std::max(squares * d_starts.size() / (sum * sum) - 1, 0.0);
}

double DirectReference::noise_fluctuation() const
{
    return unexplained_power() / (2 * d_frame.symbols() * tap(0).squaredNorm());
}

double DirectReference::static_power_near(double delay) const
{
    double power = 0;
    for (int lag = 1; lag < d_first_lag + d_lags; ++lag)
        power += std::fabs(lag - delay) < 1.5 ? tap(lag).squaredNorm() / d_rx : 0;
    return power;
}

} // namespace gr::mpdd::dsp
