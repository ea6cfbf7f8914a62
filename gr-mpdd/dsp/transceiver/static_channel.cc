#include "static_channel.h"

#include "../core/phase.h"
#include <algorithm>
#include <utility>

namespace gr::mpdd::dsp {
namespace {

constexpr Eigen::Index segment_samples = 64;
/// A step of one sample at 4 times oversampling changes -13 dB of the signal, and phase noise of
/// three degrees -25 dB.
constexpr double least_change = 3e-3;
/// In units of the noise in one dimension, which reaches it once in 1e11 trials.
constexpr double significant_change = 30;
/// A segment whose error is so many times the median holds something that the others do not.
constexpr double outlier = 10;

Vector centred_times(Eigen::Index count)
{
    return Eigen::VectorXd::LinSpaced(count, (1 - count) / 2.0, (count - 1) / 2.0).cast<Complex>();
}

} // namespace

Vector derotated(const Vector& samples, double turns)
{
    const Phase step = phase_of(-turns);
    Vector result = samples;
    for (Eigen::Index i = 0; turns != 0 && i < result.size(); ++i)
        result[i] *= phasor(step * (i - result.size() / 2));
    return result;
}

StaticChannel::StaticChannel(Vector sent, int reach)
    : d_sent(std::move(sent)), d_reach(reach), d_count(d_sent.size() - 2 * reach)
{
    // Along a diagonal, each entry has one term more at the start, and one less at the end.
    const Eigen::Index size = 2 * reach + 1;
    Matrix products(size, size);
    for (Eigen::Index j = 0; j < size; ++j)
        products(0, j) = delayed(0).dot(delayed(j));
    for (Eigen::Index i = 1; i < size; ++i)
        for (Eigen::Index j = i, a = 2 * reach - i, b = a; j < size; ++j, --b)
            products(i, j) = products(i - 1, j - 1) + std::conj(d_sent[a]) * d_sent[b] -
                             std::conj(d_sent[a + d_count]) * d_sent[b + d_count];
    d_inverse = inverse(Matrix(products.selfadjointView<Eigen::Upper>()), 0);
}

Vector StaticChannel::taps(const Vector& heard) const
{
    Vector correlations(d_inverse.rows());
    for (Eigen::Index tap = 0; tap < correlations.size(); ++tap)
        correlations[tap] = delayed(tap).dot(heard);
    return product(d_inverse, correlations);
}

Vector StaticChannel::output(const Vector& taps) const
{
    Vector result = Vector::Zero(d_count);
    for (Eigen::Index tap = 0; tap < taps.size(); ++tap)
        result += taps[tap] * delayed(tap);
    return result;
}

StaticChannel::Offset StaticChannel::frequency_offset(const Vector& heard) const
{
    // The mean turn from one segment to the next starts Gauss-Newton steps within their reach.
    Complex turn = 0, last = 0;
    for (Eigen::Index first = 0; first + segment_samples <= d_count; first += segment_samples) {
        const Complex gain = delayed(d_reach)
                                 .segment(first, segment_samples)
                                 .dot(heard.segment(first, segment_samples));
        turn += gain * std::conj(std::exchange(last, gain));
    }
    Offset offset{ std::arg(turn) / (2 * pi * segment_samples), 0 };
    if (std::fabs(offset.turns) * d_count < 0.1)
        offset.turns = 0;
    const Vector times = centred_times(d_count) * Complex(0, 2 * pi);
    for (int round = 0; round < 6; ++round) {
        const Vector still = derotated(heard, offset.turns), fitted = output(taps(still));
        const Vector slope = times.cwiseProduct(fitted), error = still - fitted;
        const double information = slope.squaredNorm() + 1e-200,
                     step = slope.dot(error).real() / information;
        offset.deviation = std::sqrt(error.squaredNorm() / (2 * d_count * information));
        if (std::fabs(step) <= (offset.turns == 0 ? 5 : 0.5) * offset.deviation)
            break;
        offset.turns += step;
    }
    return offset;
}

bool StaticChannel::is_steady(const Vector& heard) const
{
    const Vector fitted = output(taps(heard)), error = heard - fitted;
    Vector slope = Vector::Zero(d_count);
    slope.segment(1, d_count - 2) = fitted.tail(d_count - 2) - fitted.head(d_count - 2);
    const double power = fitted.squaredNorm() / d_count;
    const Eigen::Index segments = d_count / segment_samples;
    std::vector<double> errors;
    for (Eigen::Index s = 0; s < segments; ++s) {
        const Eigen::Index first = s * d_count / segments,
                           count = (s + 1) * d_count / segments - first;
        const auto part = error.segment(first, count);
        const auto along = [&](const Vector& run) {
            const auto own = run.segment(first, count);
            return std::norm(own.dot(part)) / (own.squaredNorm() + 1e-200);
        };
        // What another gain and another delay would explain.
        const double change = along(fitted) + along(slope);
        errors.push_back(part.squaredNorm() / count);
        if (change > least_change * power * count &&
            change > significant_change * (errors.back() - change / count))
            return false;
    }
    std::sort(errors.begin(), errors.end());
    return errors.back() < outlier * errors[errors.size() / 2] + 1e-6 * power;
}

} // namespace gr::mpdd::dsp
