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
/// measured over the channels of tests/test_llr_calibration.py.
struct Survival
{
    /// A symbol that is spread over time and frequency has many weak interferers, and few errors
    /// survive.
    float spread;
    /// One on an instant or a single chirp has a few strong ones, and so has one whose stream is
    /// coherent with another. These add to the first.
    float localised, coherent;
    /// One on a subcarrier has too, but its own precision already shows the other streams.
    float subcarrier;
};
/// From BPSK to 256-QAM.
constexpr Survival survivals[] = { { 0.03f, 0.7f, 3.4f, 0.7f },
                                   { 0.055f, 0.95f, 1.3f, 0.8f },
                                   { 0.055f, 0.95f, 1.3f, 0.8f },
                                   { 0.1f, 0.95f, 1.3f, 0.8f },
                                   { 0.9f, 0.4f, 1.3f, 1.4f } };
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

ScatterMeter::ScatterMeter(int symbols) : d_size(symbols), d_edges{ 0 }
{
    const int runs = std::max(symbols / run_symbols, 1);
    for (int run = 0; run < runs; ++run) {
        d_edges.push_back((run + 1) * symbols / runs);
        d_shares.push_back(1.0f / (d_edges[run + 1] - d_edges[run]));
    }
    d_means.resize(runs + 2);
    d_locals.resize(runs);
}

bool ScatterMeter::scales(const float* scatter, float* factors)
{
    const int runs = static_cast<int>(d_locals.size());
    float *means = &d_means[1], *locals = d_locals.data();
    if (d_size == runs * run_symbols) { // With a fixed length, the sums vectorise.
        for (int run = 0; run < runs; ++run)
            means[run] = std::accumulate(scatter + run * run_symbols,
                                         scatter + (run + 1) * run_symbols, 0.0f) /
                         run_symbols;
    } else {
        for (int run = 0; run < runs; ++run)
            means[run] = d_shares[run] *
                         std::accumulate(scatter + d_edges[run], scatter + d_edges[run + 1], 0.0f);
    }
    means[-1] = means[runs - 1], means[runs] = means[0];
    int calm = 0;
    for (int run = 0; run < runs; ++run) {
        locals[run] = (means[run - 1] + 2 * means[run] + means[run + 1]) / 4;
        calm += !(locals[run] > most_local_scatter);
    }
    for (int run = 0; calm < runs && run < runs; ++run)
        means[run] = locals[run] > most_local_scatter ? 0 : means[run];
    float rest = simd::sum(means, runs);
    rest /= std::max(calm, 1);
    // A mean of N terms of mean 1 gets about this high by chance.
    if (!(rest > 1 + 1 / std::sqrt(d_size)))
        rest = 1;
    if (calm == runs && rest == 1)
        return false;
    std::fill_n(factors, d_size, 1 / rest);
    for (int run = 0; calm < runs && run < runs; ++run)
        if (locals[run] > most_local_scatter)
            std::fill(factors + d_edges[run], factors + d_edges[run + 1], 1 / locals[run]);
    return true;
}

float first_round_weight(const Frame& frame, float variance_ratio, float coherence)
{
    const Survival& of = survivals[frame.constellation().bits() / 2];
    const float survival =
        frame.transform().on_subcarriers
            ? of.subcarrier
            : of.spread + of.localised * is_localised(frame) + of.coherent * coherence * coherence;
    return std::clamp(survival * variance_ratio, least_round_weight, most_round_weight);
}

} // namespace gr::mpdd::dsp
