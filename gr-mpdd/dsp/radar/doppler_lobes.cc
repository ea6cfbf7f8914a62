#include "doppler_lobes.h"

#include "../core/types.h"

namespace gr::mpdd::dsp {

std::vector<DopplerLobe>
doppler_lobes(const std::vector<uint64_t>& starts, int symbols, double widest)
{
    // With so many steps to a resolution cell, a parabola gives a peak's level to 1e-4.
    const double step = 1 / (16.0 * (starts.back() + symbols));
    std::vector<Complex> sums(static_cast<size_t>(widest / step) + 2);
    for (const uint64_t start : starts) {
        const Complex turn = std::polar(1.0, 2 * pi * step * start);
        Complex term = 1.0 / starts.size();
        for (Complex& sum : sums)
            sum += term, term *= turn;
    }
    std::vector<DopplerLobe> lobes;
    for (size_t i = 1; i + 1 < sums.size(); ++i) {
        const double before = std::norm(sums[i - 1]), here = std::norm(sums[i]),
                     after = std::norm(sums[i + 1]);
        if (here <= before || here < after)
            continue;
        const double offset = (after - before) / (2 * (2 * here - before - after));
        const double doppler = (i + offset) * step, angle = pi * doppler * symbols;
        const double within_frame = std::pow(std::sin(angle) / angle, 2);
        lobes.push_back({ doppler, (here + (after - before) * offset / 4) * within_frame });
    }
    return lobes;
}

} // namespace gr::mpdd::dsp
