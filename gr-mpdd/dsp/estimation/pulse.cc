#include "pulse.h"

#include "../core/checks.h"

#include <cmath>

namespace gr::mpdd::dsp {

Pulse::Pulse(PulseValues given, int64_t oversampling)
    : d_kind(Kind::given),
      d_values(std::move(given.values)),
      d_oversampling(in_range("pulse_oversampling", oversampling, 4, 1024))
{
    require(d_values.size() % 2 == 1 && reach() <= 1024, "the length of pulse", d_values.size(),
            "odd, so that time 0 is in the middle, and reach at most 1024 samples each way");
    double energy = 0;
    for (const Complex value : d_values)
        energy += std::norm(value) / d_oversampling;
    require(energy >= 1e-2 && energy <= 1e2, "the pulse's energy", energy,
            "from 0.01 to 100: scale it to a peak of about 1");
    for (PulseValues::Values& each : given.leakage)
        d_leakage.emplace_back(std::move(each), oversampling);
}

Pulse Pulse::raised_cosine(double roll_off)
{
    Pulse pulse(Kind::raised_cosine);
    pulse.d_roll_off = roll_off;
    return pulse;
}

Taps Pulse::taps(double delay) const
{
    if (is_emulator() || is_whole(delay))
        return taps_of(delay);
    Taps taps{ static_cast<int>(std::floor(delay)) - reach() + 1, {} };
    taps.weights.reserve(2 * reach());
    double t = taps.first - delay, sine = std::sin(pi * t);
    Complex turn = std::polar(1.0, pi * d_roll_off * t);
    const Complex step = std::polar(1.0, pi * d_roll_off);
    for (int i = 0; i < 2 * reach(); ++i, ++t, sine = -sine, turn *= step) {
        const double pole = 1 - 4 * d_roll_off * d_roll_off * t * t;
        taps.weights.push_back(sine / (pi * t) *
                               (std::fabs(pole) < 1e-6 ? pi / 4 : turn.real() / pole));
    }
    return taps;
}

int Pulse::reach() const
{
    if (d_kind == Kind::raised_cosine) // Its tail is then under -50 dB.
        return static_cast<int>(std::ceil(2 / d_roll_off));
    if (d_kind == Kind::given)
        return static_cast<int>(d_values.size() / 2 + d_oversampling - 1) / d_oversampling;
    return is_endless() ? 0 : interpolator_taps / 2;
}

/// Lagrange's polynomial through the eight nearest values.
Complex Pulse::interpolate(double time) const
{
    const int count = static_cast<int>(d_values.size());
    const double place = time * d_oversampling + count / 2;
    const int first = static_cast<int>(std::floor(place)) - 3;
    Complex sum = 0;
    for (int i = std::max(first, 0); i < std::min(first + 8, count); ++i) {
        double weight = 1;
        for (int j = first; j < first + 8; ++j)
            weight *= j == i ? 1 : (place - j) / (i - j);
        sum += weight * d_values[i];
    }
    return sum;
}

void Pulse::add(double delay, double weight, int first_lag, std::vector<Complex>& out) const
{
    const int count = static_cast<int>(out.size());
    if (d_kind == Kind::given) {
        const int middle = static_cast<int>(std::floor(delay)) - first_lag;
        for (int i = std::max(middle - reach() - 1, 0); i < std::min(middle + reach() + 3, count);
             ++i)
            out[i] += weight * interpolate(first_lag + i - delay);
    } else if (is_short() || is_whole(delay)) {
        const Taps found = taps(delay);
        int i = found.first - first_lag;
        for (const double tap : found.weights) {
            if (i >= 0 && i < count)
                out[i] += weight * tap;
            ++i;
        }
    } else {
        double sine = weight * std::sin(pi * (first_lag - delay)) / pi;
        for (int i = 0; i < count; ++i, sine = -sine)
            out[i] += sine / (first_lag + i - delay);
    }
}

} // namespace gr::mpdd::dsp
