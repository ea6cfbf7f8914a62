#include "calibration.h"

#include "../simd/planes.h"
#include "../waveform/waveforms.h"
#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::mpdd::dsp {
namespace {

/// A run's scatter is taken with half of each neighbour's: about 21 symbols, as wide as a fade.
/// Chance takes that mean past the limit in 2% of runs.
constexpr int run_symbols = 8;
constexpr float most_local_scatter = 1.5f;

/// The share of LMMSE's errors that survive EP, as a multiple of the variance ratio. These were
/// measured over the channels of tests/test_llr_calibration.py. A symbol that is spread over time
/// and frequency has many weak interferers, and few errors survive. One on a subcarrier, an instant
/// or a single chirp has a few strong ones, and so has one whose stream is coherent with another.
constexpr float spread_survival = 0.09f, localised_survival = 0.95f, coherent_survival = 1.3f;
/// Both rounds keep a say.
constexpr float least_round_weight = 1e-3f, most_round_weight = 0.95f;

bool is_localised(const Frame& frame)
{
    const Transform& transform = frame.transform();
    if (transform.dft_length > 1 && transform.dft_length < frame.symbols())
        return false;
    const double rate = static_cast<int64_t>(transform.sample_chirp.quadratic) * 0x1p-64;
    return 2 * frame.symbols() * std::fabs(rate) < 1.5; // The chirp's sweeps over the band.
}

} // namespace

ScatterMeter::ScatterMeter(int symbols)
    : d_size(symbols), d_means(std::max(symbols / run_symbols, 1))
{
}

bool ScatterMeter::scales(const float* scatter, float* factors)
{
    const int runs = static_cast<int>(d_means.size());
    for (int run = 0, first = 0; run < runs; ++run) {
        const int end = edge(run + 1);
        d_means[run] = std::accumulate(scatter + first, scatter + end, 0.0f) / (end - first);
        first = end;
    }
    const auto local = [&](int run) {
        const int before = run > 0 ? run - 1 : runs - 1, after = run + 1 < runs ? run + 1 : 0;
        return (d_means[before] + 2 * d_means[run] + d_means[after]) / 4;
    };
    float rest = 0;
    int calm = 0;
    for (int run = 0; run < runs; ++run)
        if (!(local(run) > most_local_scatter))
            rest += d_means[run], ++calm;
    rest /= std::max(calm, 1);
    // A mean of N terms of mean 1 gets about this high by chance.
    if (!(rest > 1 + 1 / std::sqrt(d_size)))
        rest = 1;
    if (calm == runs && rest == 1)
        return false;
    for (int run = 0; run < runs; ++run)
        std::fill(factors + edge(run), factors + edge(run + 1),
                  1 / (local(run) > most_local_scatter ? local(run) : rest));
    return true;
}

float first_round_weight(const Frame& frame, float variance_ratio, float coherence)
{
    const float survival = spread_survival + localised_survival * is_localised(frame) +
                           coherent_survival * coherence * coherence;
    return std::clamp(survival * variance_ratio, least_round_weight, most_round_weight);
}

} // namespace gr::mpdd::dsp
