#include "referred_packet.h"

#include "../modem.h"
#include <algorithm>

namespace gr::mpdd::dsp {
namespace {

constexpr int locking_rounds = 3;
/// The direct path must be 3 dB above all others together, so that no packet takes another for it.
constexpr double most_echo_share = 0.5;
/// An earlier path of -20 dB is no tail of the pulse, or of a radio's filter.
constexpr double most_early_share = 0.01;
constexpr double direct_regulariser = 1e-9;

Complex dot_of(const View& a, const View& b) { return a.conjugate().cwiseProduct(b).sum(); }

} // namespace

auto ReferredPacket::window(int frame, int lag) const
{
    const int first = d_frame.prefix() - d_frame.advance() - lag;
    return d_sent.middleRows(d_padding + frame * d_frame.samples() + first, d_frame.symbols());
}

ReferredPacket::ReferredPacket(const Frame& frame,
                               const Pulse& pulse,
                               const PacketFrames& packet,
                               int frames)
    : d_frame(frame),
      d_pulse(pulse),
      d_packet(packet),
      d_padding(2 * (frame.prefix() + pulse.reach() + 2)),
      d_sent(Matrix::Zero(frames * frame.samples() + 2 * d_padding, packet.tx)),
      d_received(frames * frame.symbols(), packet.rx),
      d_lead(packet.lead),
      d_stretch(packet.stretch),
      d_gains(frames, 1.0)
{
    Modem modem(frame);
    std::vector<Sample> samples(frame.samples());
    for (int t = 0; t < packet.tx; ++t)
        for (int k = 0; k < frames; ++k) {
            modem.modulate(&packet.sent[t * packet.sent.size() / packet.tx + k * frame.symbols()],
                           samples.data());
            std::copy(samples.begin(), samples.end(), &d_sent(d_padding + k * frame.samples(), t));
        }
    constexpr double step = 1e-2;
    d_direct = delayed(0);
    d_slope = (delayed(step) - delayed(-step)) / (2 * step);
    d_fault = fault_of(lock());
}

double ReferredPacket::start() const
{
    return d_packet.start + d_lead + d_frame.prefix() +
           (d_stretch - 1) * frames() * d_frame.samples() / 2;
}

void ReferredPacket::read()
{
    const int size = d_frame.symbols();
    const int64_t length = d_packet.received.size() / d_packet.rx;
    Vector turns(size);
    for (int i = 0; i < size; ++i)
        turns[i] = std::polar(1.0, -2 * pi * d_frequency * (i - (size - 1) / 2.0));
    float weights[wide_taps];
    for (int k = 0; k < frames(); ++k) {
        const Complex scale = 1.0 / d_gains[k];
        for (int i = 0; i < size; ++i) {
            const double sample = k * d_frame.samples() + d_frame.prefix() - d_frame.advance() + i;
            const double place = PacketFrames::oversampling * (d_lead + sample * d_stretch);
            const int64_t first = -tabulated_taps(-place, Interpolator::wide, weights);
            const int64_t from = std::max<int64_t>(-first, 0),
                          to = std::min<int64_t>(wide_taps, length - first);
            for (int r = 0; r < d_packet.rx; ++r) {
                Sample sum = 0;
                for (int64_t tap = from; tap < to; ++tap)
                    sum += weights[tap] * d_packet.received[r * length + first + tap];
                d_received(k * size + i, r) = Complex(sum) * turns[i] * scale;
            }
        }
    }
}

/// One Gauss-Newton step on the delay, as a straight line over the frames.
void ReferredPacket::retime(const Matrix& slope, const Matrix& residual)
{
    const int size = d_frame.symbols();
    const double middle = (frames() - 1) / 2.0;
    double pull = 0, moment = 0, spread = 1e-9;
    for (int k = 0; k < frames(); ++k) {
        const double each =
            dot_of(slope.middleRows(k * size, size), residual.middleRows(k * size, size)).real();
        pull += each, moment += each * (k - middle), spread += (k - middle) * (k - middle);
    }
    const double weight = slope.squaredNorm();
    if (!std::isnormal(weight) || !std::isfinite(pull))
        return;
    // Half a sample is as far as a slope can tell.
    const double shift = std::clamp(pull / weight, -0.5, 0.5);
    const double drift = std::clamp(moment * frames() * frames() / (spread * weight), -1.0, 1.0);
    d_lead += shift - drift / 2;
    d_stretch += drift / (frames() * d_frame.samples());
}

Matrix ReferredPacket::direct_gains(int frame) const
{
    const int size = d_frame.symbols();
    return least_squares(d_direct.middleRows(frame * size, size),
                         d_received.middleRows(frame * size, size), direct_regulariser);
}

/// With free gains in each frame. Returns what the path leaves.
Matrix ReferredPacket::lock()
{
    const int size = d_frame.symbols();
    for (int round = 0;; ++round) {
        read();
        Matrix residual = d_received, slope = d_received, last;
        Complex turn = 0;
        for (int k = 0; k < frames(); ++k) {
            const Matrix gains = direct_gains(k);
            residual.middleRows(k * size, size) -=
                product(d_direct.middleRows(k * size, size), gains);
            slope.middleRows(k * size, size) = product(d_slope.middleRows(k * size, size), gains);
            turn += k > 0 ? dot_of(last, gains) : 0;
            last = gains;
        }
        if (round == locking_rounds)
            return residual;
        retime(slope, residual);
        d_frequency = std::arg(turn) / (2 * pi * d_frame.samples());
    }
}

/// From the power delay profile of the other paths. Each frame is correlated alone, so that moving
/// ones count too.
const char* ReferredPacket::fault_of(const Matrix& residual) const
{
    const int size = d_frame.symbols(), reach = d_frame.prefix() + 2;
    const double direct = (d_received - residual).squaredNorm();
    const double noise = residual.squaredNorm() * d_packet.tx / size;
    // Six standard deviations of one lag's noise, which is also far out in its skewed tail.
    const double doubt = 6 * noise / std::sqrt(frames());
    double echoes = 0, early = 0;
    for (int lag = -reach; lag <= reach; ++lag) {
        double energy = -noise;
        for (int k = 0; k < frames(); ++k)
            energy += correlated_frame(residual, k, lag).squaredNorm() / size;
        echoes += energy;
        early = lag <= -2 ? std::max(early, energy) : early;
    }
    if (!(direct > noise + doubt && echoes < most_echo_share * direct))
        return "no path is 3 dB stronger than all the others together";
    if (early > most_early_share * direct + doubt)
        return "the strongest path is not the first to arrive";
    return nullptr;
}

void ReferredPacket::refer(const Matrix& direct_gains, const Matrix& model, double later)
{
    const int size = d_frame.symbols();
    const Matrix direct = product(d_direct, direct_gains);
    Complex turn = 0;
    for (int k = 0; k < frames(); ++k) {
        const auto own = direct.middleRows(k * size, size);
        auto heard = d_received.middleRows(k * size, size);
        const Complex change = dot_of(own, heard) / dot_of(own, model.middleRows(k * size, size));
        if (std::isnormal(std::norm(change))) {
            heard /= change;
            d_gains[k] *= change;
        }
        turn += k > 0 ? std::conj(d_gains[k - 1]) * d_gains[k] : 0;
    }
    retime(product(d_slope, direct_gains), d_received - model);
    d_lead += later;
    d_frequency = std::arg(turn) / (2 * pi * d_frame.samples());
    read();
}

Matrix ReferredPacket::direct_part(const Matrix& signal) const
{
    const int size = d_frame.symbols(), tx = d_packet.tx;
    const Vector ramp = Eigen::VectorXd::LinSpaced(size, -1, 1).cast<Complex>();
    Matrix part(signal.rows(), signal.cols()), columns(size, 2 * tx);
    for (int k = 0; k < frames(); ++k) {
        columns.leftCols(tx) = d_direct.middleRows(k * size, size);
        columns.rightCols(tx) = ramp.asDiagonal() * columns.leftCols(tx);
        part.middleRows(k * size, size) = product(
            columns, least_squares(columns, signal.middleRows(k * size, size), direct_regulariser));
    }
    return part;
}

Matrix ReferredPacket::delayed(double delay) const
{
    const int size = d_frame.symbols();
    const int first_lag = static_cast<int>(std::floor(delay)) - d_pulse.reach();
    std::vector<Complex> taps(2 * d_pulse.reach() + 2);
    d_pulse.add(delay, 1, first_lag, taps);
    Matrix result = Matrix::Zero(d_received.rows(), d_packet.tx);
    for (int k = 0; k < frames(); ++k)
        for (size_t i = 0; i < taps.size(); ++i)
            result.middleRows(k * size, size) += taps[i] * window(k, first_lag + i);
    return result;
}

Matrix ReferredPacket::filtered(const Matrix& taps, int first_lag) const
{
    const int size = d_frame.symbols(), tx = d_packet.tx;
    Matrix result = Matrix::Zero(d_received.rows(), taps.cols());
    for (int k = 0; k < frames(); ++k)
        for (Eigen::Index r = 0; r < taps.cols(); ++r)
            for (int row = 0; row < taps.rows(); ++row)
                result.col(r).segment(k * size, size) +=
                    taps(row, r) * window(k, first_lag + row / tx).col(row % tx);
    return result;
}

Matrix ReferredPacket::correlated(const Matrix& signal, int first_lag, int lags) const
{
    const int tx = d_packet.tx;
    Matrix result = Matrix::Zero(lags * tx, signal.cols());
    for (int k = 0; k < frames(); ++k)
        for (int lag = 0; lag < lags; ++lag)
            result.middleRows(lag * tx, tx) += correlated_frame(signal, k, first_lag + lag);
    return result;
}

Matrix ReferredPacket::correlated_frame(const Matrix& signal, int frame, int lag) const
{
    const int size = d_frame.symbols();
    return inner(window(frame, lag), signal.middleRows(frame * size, size));
}

} // namespace gr::mpdd::dsp
