#include "acquisition.h"

#include <volk/volk.h>

namespace gr::mpdd::dsp {
namespace {

constexpr int correlated = RadarSignal::sync_samples;
/// Noise reaches this with the probability (1 - 0.15)^255, which is 1e-18, at each trial.
constexpr double least_match = 0.15;

Complex dot(const Sample* a, const Sample* b)
{
    Sample sum;
    volk_32fc_x2_conjugate_dot_prod_32fc(&sum, a, b, correlated);
    return sum;
}

/// The squared correlation coefficient; 0 for silence.
double match_of(const Sample* a, const Sample* b)
{
    const double energies = dot(a, a).real() * dot(b, b).real();
    return std::isnormal(energies) ? std::norm(dot(a, b)) / energies : 0;
}

/// The trial with the best match, and that match.
template <class Match>
std::pair<int64_t, double> best_of(int64_t trials, Match match)
{
    std::pair<int64_t, double> best{ 0, 0 };
    for (int64_t trial = 0; trial < trials; ++trial)
        if (const double value = match(trial); value > best.second)
            best = { trial, value };
    return best;
}

} // namespace

int64_t acquisition_samples(const RadarSignal& signal)
{
    const Frame& frame = signal.format().frame();
    return signal.superframe_samples() + 2 * signal.sync_frames() * frame.samples() +
           frame.advance();
}

std::optional<Acquisition> acquire(RadarSignal& signal, const Sample* heard)
{
    const std::vector<Sample> sync = signal.samples(0, correlated);
    const auto [start, match] = best_of(signal.superframe_samples(), [&](int64_t lag) {
        return match_of(heard + lag, sync.data());
    });
    if (match < least_match)
        return std::nullopt;

    const Frame& frame = signal.format().frame();
    const int frames = signal.sync_frames();
    std::vector<Sample> received(frames * frame.symbols()), sent(correlated);
    Modem modem(frame);
    // Starting late by the frame's advance puts the window on the symbols themselves.
    for (int k = 0; k < frames; ++k)
        modem.demodulate(heard + start + (frames + k) * frame.samples() + frame.advance(),
                         &received[k * frame.symbols()]);
    const auto [superframe, agreement] = best_of(signal.superframes(), [&](int64_t number) {
        signal.symbols(number * signal.superframe_frames() + frames, correlated, sent.data());
        return match_of(received.data(), sent.data());
    });
    if (agreement < least_match)
        return std::nullopt;
    return Acquisition{ start, superframe * signal.superframe_samples(),
                        std::norm(dot(heard + start, sync.data())) };
}

} // namespace gr::mpdd::dsp
