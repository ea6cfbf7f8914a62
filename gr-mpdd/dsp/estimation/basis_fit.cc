#include "basis_fit.h"

#include "../core/size_limits.h"
#include <algorithm>
#include <numeric>

namespace gr::mpdd::dsp {
namespace {

using simd::tap_group;

/// The tones repeat after this many windows. At 1, a window's ends would have to meet.
constexpr double period_over_span = 1.4;
/// Blocks come this many times as often as the fastest Doppler's turns.
constexpr double blocks_per_turn = 3.5;
/// Blocks x antenna pairs x taps: 64 MB, of which there are four. The tones' waves may take as
/// much.
constexpr double most_block_entries = 1 << 23;
/// A prior's variance over the noise of its matched filter. Past this, single precision fails.
constexpr float most_prior_snr = 2e5f;

/// A search leaves out what is under this share of a tap's peak, as its sidelobes are.
constexpr float main_lobe_share = 0.3f;
/// A model leaves out a tap's tones under this share of the least power of a whole tap.
constexpr float weakest_term = 0.02f;

/// Taps that lie a whole frame apart carry the same samples, through the cyclic prefix.
int taps_in(const Frame& frame, const ChannelArea& area)
{
    return std::min(simd::Planes::padded(area.last_delay - area.first_delay + 1, tap_group),
                    std::max(frame.symbols() / tap_group, 1) * tap_group);
}

int block_of(const ChannelArea& area, int span, int columns)
{
    const double least = period_over_span * span * columns / most_block_entries;
    const double wanted = std::min(1 / (blocks_per_turn * area.max_doppler), span / 16.0);
    return static_cast<int>(std::max({ std::round(wanted), std::ceil(least), 2.0 }));
}

} // namespace

float reverse_for_taps(
    const Frame& frame, int first_delay, simd::Parts sent, simd::Parts reversed, int size)
{
    const int top = frame.samples() - 1 - first_delay - frame.advance();
    const int from = std::max(top - frame.samples() + 1, 0), to = std::min(top + 1, size);
    std::reverse_copy(sent.re + top - to + 1, sent.re + top - from + 1, reversed.re + from);
    std::reverse_copy(sent.im + top - to + 1, sent.im + top - from + 1, reversed.im + from);
    return simd::energy(sent, simd::Planes::padded(frame.samples(), simd::max_lanes)) /
           frame.samples();
}

BasisFit::BasisFit(const Frame& frame, int tx, int rx, const ChannelArea& area, int span)
    : d_frame(frame),
      d_tx(tx),
      d_rx(rx),
      d_area(area),
      d_taps(taps_in(frame, area)),
      d_block(block_of(area, span, d_taps * pairs())),
      d_period(fast_length(std::max(static_cast<int>(period_over_span * span / d_block), 8))),
      d_reach(static_cast<int>(
          std::min(std::ceil(area.max_doppler * d_block * d_period), d_period / 3.0))),
      d_scattering(2 * d_reach + 1, d_taps),
      d_fft(d_period, d_taps * pairs()),
      d_weights_fft(d_period, 1),
      d_gains((2 * d_reach + 1) * pairs() * d_taps),
      d_blocks(d_period * pairs() * d_taps),
      d_sums(d_blocks.size()),
      d_is_fitted(d_taps / tap_group),
      d_surprise((2 * d_reach + 2) * d_taps),
      d_reversed(tx, frame.symbols() + d_taps),
      d_waves(2 * d_reach + 1)
{
    for (int row = 0; row < d_period; ++row)
        d_roots.emplace_back(std::polar(1.0, 2 * pi * row / d_period));
    // Whole groups widen or narrow the search on both sides.
    d_area.first_delay -= (d_taps - (area.last_delay - area.first_delay + 1)) / 2;
    d_area.last_delay = d_area.first_delay + d_taps - 1;
}

void BasisFit::forget()
{
    d_scattering.forget();
    d_tones.clear();
    std::fill(d_gains.begin(), d_gains.end(), 0);
    std::fill(d_blocks.begin(), d_blocks.end(), 0);
}

void BasisFit::observe(int64_t window,
                       const simd::Planes& sent,
                       const simd::Planes& residual,
                       float variance,
                       float step,
                       Observation& out)
{
    const int size = d_frame.symbols(), columns = pairs() * d_taps;
    float energy = 0;
    for (int t = 0; t < d_tx; ++t)
        energy += reverse_for_taps(d_frame, d_area.first_delay, sent[t], d_reversed[t],
                                   d_reversed.size()) /
                  d_tx;

    out.first_block = block_at(window);
    const int lead = static_cast<int>(window - out.first_block * d_block);
    const int blocks = (lead + size + d_block - 1) / d_block;
    out.weights.resize(blocks);
    out.sums.resize(static_cast<size_t>(blocks) * columns);
    for (int block = 0; block < blocks; ++block) {
        const int first = std::max(block * d_block - lead, 0);
        const int count = std::min((block + 1) * d_block - lead, size) - first;
        Sample* sums = &out.sums[static_cast<size_t>(block) * columns];
        for (int pair = 0; pair < pairs(); ++pair)
            simd::correlate_taps(sums + pair * d_taps, d_reversed[pair % d_tx] + (size - 1 - first),
                                 residual[pair / d_tx] + first, count, d_taps);
        const float precision = 1 / variance, weight = count * energy * precision;
        const Sample* fitted = gains(out.first_block + block, 0);
        for (int i = 0; i < columns; ++i)
            sums[i] = sums[i] * (step * precision) + fitted[i] * weight;
        out.weights[block] = weight;
    }
}

/// Lays the frames' observations end to end, and transforms their weights.
void BasisFit::gather(const std::vector<const Observation*>& window)
{
    const size_t columns = pairs() * d_taps;
    d_first_block = window.front()->first_block;
    d_count = static_cast<int>(std::min<int64_t>(
        window.back()->first_block + window.back()->weights.size() - d_first_block, d_period));
    std::fill_n(d_sums.begin(), d_count * columns, 0);
    std::fill_n(d_weights_fft.in(), d_period, 0);
    for (const Observation* each : window) {
        const int64_t first = each->first_block - d_first_block;
        const int64_t count = std::min<int64_t>(each->weights.size(), d_count - first);
        if (first < 0 || count <= 0)
            continue;
        Sample* to = &d_sums[first * columns];
        std::transform(to, to + count * columns, each->sums.data(), to, std::plus());
        for (int block = 0; block < count; ++block)
            d_weights_fft.in()[row_of(each->first_block + block)] += each->weights[block];
    }
    d_weights_fft.forward();
    // One path shows in about this many tones.
    const float total = d_weights_fft.out()[0].real();
    d_width = 0;
    for (int row = 0; row < d_period; ++row)
        d_width += std::norm(d_weights_fft.out()[row] / total);
    d_scattering.set_resolution(1 / total, d_width);
}

/// Gives a prior to the cells that stand out of what the fit leaves.
void BasisFit::search()
{
    const size_t columns = pairs() * d_taps;
    for (int block = 0; block < d_period; ++block) {
        const size_t row = row_of(d_first_block + block);
        const float weight = d_weights_fft.in()[row].real();
        Sample* to = d_fft.in() + row * columns;
        const Sample *sums = &d_sums[block * columns], *fitted = &d_blocks[row * columns];
        if (block >= d_count)
            std::fill_n(to, columns, 0);
        for (size_t i = 0; block < d_count && i < columns; ++i)
            to[i] = sums[i] - weight * fitted[i];
    }
    d_fft.forward();
    const Sample* spectrum = d_weights_fft.out();
    const float total = spectrum[0].real();
    const float scale = 1 / (total * pairs());
    std::fill(d_surprise.begin(), d_surprise.end(), 0.0f);
    float* const peaks = &d_surprise[(2 * d_reach + 1) * d_taps];
    for (int tone = 0; tone <= 2 * d_reach; ++tone) {
        const Sample* matched = d_fft.out() + row_of(tone - d_reach) * columns;
        float* surprise = &d_surprise[tone * d_taps];
        for (int pair = 0; pair < pairs(); ++pair, matched += d_taps)
            for (int tap = 0; tap < d_taps; ++tap)
                surprise[tap] += std::norm(matched[tap]) * scale;
        for (int tap = 0; tap < d_taps; ++tap)
            peaks[tap] = std::max(peaks[tap], surprise[tap]);
    }
    // What the data leaves in the residual is much the same at all antennas.
    const float threshold = significant_power(d_tx);
    for (int tap = 0; tap < d_taps; ++tap) {
        const float least = std::max(threshold, main_lobe_share * peaks[tap]);
        for (int tone = 0; peaks[tap] > threshold && tone <= 2 * d_reach; ++tone)
            if (const float surprise = d_surprise[tone * d_taps + tap]; surprise > least)
                d_scattering.raise(tone, tap, (surprise - 1) / (total * d_width));
    }
}

/// A tone at each block, over two periods.
const Sample* BasisFit::wave(int tone)
{
    std::vector<Sample>& values = d_waves[tone];
    if (values.empty()) {
        for (int64_t block = 0; block < 2 * d_period; ++block)
            values.push_back(d_roots[row_of(block * (tone - d_reach))]);
        d_wave_values += values.size();
    }
    return values.data();
}

void BasisFit::fit_group(int group,
                         const std::vector<int64_t>& instants,
                         std::vector<float>& errors)
{
    const std::vector<int>& tones = d_scattering.support(group);
    const int size = static_cast<int>(tones.size()), probes = static_cast<int>(instants.size());
    const size_t columns = pairs() * d_taps;
    const auto cell = [&](Sample* row, int pair) {
        return row + pair * d_taps + group * tap_group;
    };
    if (size == 0) {
        for (int row = 0; d_is_fitted[group] && row < d_period; ++row)
            for (int pair = 0; pair < pairs(); ++pair)
                std::fill_n(cell(&d_blocks[row * columns], pair), tap_group, 0);
        d_is_fitted[group] = false;
        return;
    }
    d_is_fitted[group] = true;
    const Sample* spectrum = d_weights_fft.out();
    d_gram.resize(size * size);
    d_values.resize(pairs() * size * tap_group);
    d_basis.resize(probes * size);
    d_deviations.resize(size * tap_group);
    d_shares.resize(size * tap_group);
    d_errors.resize(probes * tap_group);
    d_work.resize(std::max(d_work.size(), simd::GroupFit::work_floats(size)));
    const auto values = [&](int pair, int i) { return &d_values[(pair * size + i) * tap_group]; };
    const Phase turn = phase_of(1.0L / (d_period * d_block));
    const Sample* waves[simd::most_tones];
    if (d_wave_values > most_block_entries) {
        d_waves.assign(d_waves.size(), {});
        d_wave_values = 0;
    }
    const float most = most_prior_snr / spectrum[0].real();
    for (int i = 0; i < size; ++i) {
        for (int j = 0; j <= i; ++j)
            d_gram[i * size + j] = spectrum[tones[i] - tones[j]];
        const float* prior = d_scattering.prior(tones[i]) + group * tap_group;
        for (int tap = 0; tap < tap_group; ++tap)
            d_deviations[i * tap_group + tap] = std::sqrt(std::min(prior[tap], most));
        waves[i] = wave(tones[i]);
        for (int pair = 0; pair < pairs(); ++pair)
            simd::weigh_groups(values(pair, i), cell(d_sums.data(), pair), columns,
                               waves[i] + row_of(d_first_block), d_count);
        for (int probe = 0; probe < probes; ++probe)
            d_basis[probe * size + i] =
                Sample(phasor(turn * (tones[i] - d_reach) * (instants[probe] - d_block / 2)));
    }
    simd::fit_group({ size, d_gram.data(), d_deviations.data(), pairs(), d_values.data(),
                      d_shares.data(), probes, d_basis.data(), d_errors.data(), d_work.data() });

    for (int i = 0; i < size; ++i) {
        float powers[tap_group] = {};
        for (int pair = 0; pair < pairs(); ++pair) {
            std::copy_n(values(pair, i), tap_group,
                        cell(&d_gains[tones[i] * pairs() * d_taps], pair));
            for (int tap = 0; tap < tap_group; ++tap)
                powers[tap] += std::norm(values(pair, i)[tap]) / pairs();
        }
        d_scattering.report(tones[i], group, powers, &d_shares[i * tap_group]);
    }
    for (int probe = 0; probe < probes; ++probe)
        errors[probe] += simd::sum(&d_errors[probe * tap_group], tap_group);
    d_tones.insert(d_tones.end(), tones.begin(), tones.end());

    for (int pair = 0; pair < pairs(); ++pair)
        simd::add_up_waves(cell(d_blocks.data(), pair), columns, d_period, values(pair, 0), waves,
                           size);
}

void BasisFit::fit(const std::vector<const Observation*>& window,
                   bool searches,
                   float phase_noise,
                   const std::vector<int64_t>& instants,
                   std::vector<float>& errors)
{
    errors.assign(instants.size(), 0);
    gather(window);
    if (!(d_weights_fft.out()[0].real() > 0))
        return;
    if (searches)
        search();
    for (const int tone : d_tones)
        std::fill_n(&d_gains[tone * pairs() * d_taps], pairs() * d_taps, 0);
    d_tones.clear();
    for (int group = 0; group < d_taps / tap_group; ++group)
        fit_group(group, instants, errors);
    d_scattering.learn(static_cast<float>(phase_noise * d_period * d_block / (4 * pi * pi)));
    std::sort(d_tones.begin(), d_tones.end());
    d_tones.erase(std::unique(d_tones.begin(), d_tones.end()), d_tones.end());
}

Complex BasisFit::turn(int64_t first, int64_t last) const
{
    Complex sum = 0;
    for (int64_t block = block_at(first); block < block_at(last - 1); ++block) {
        const Sample *early = gains(block, 0), *late = gains(block + 1, 0);
        sum += std::transform_reduce(early, early + pairs() * d_taps, late, Sample(), std::plus(),
                                     [](Sample a, Sample b) { return std::conj(a) * b; });
    }
    return sum;
}

TapModel BasisFit::model(float least) const
{
    for (;; least = std::max(4 * least, 1e-20f)) {
        TapModel model = pruned(least);
        size_t terms = 0;
        for (const TapModel::Tone& tone : model.tones)
            terms += tone.taps.size();
        if (terms <= limits::max_paths &&
            static_cast<int64_t>(model.taps.size()) * pairs() * d_frame.symbols() <=
                limits::max_band_entries)
            return model;
    }
}

TapModel BasisFit::pruned(float least) const
{
    const size_t columns = pairs() * d_taps;
    std::vector<float> powers(d_taps);
    for (const int tone : d_tones)
        for (size_t i = 0; i < columns; i += d_taps)
            for (int tap = 0; tap < d_taps; ++tap)
                powers[tap] += std::norm(d_gains[tone * columns + i + tap]) / d_rx;
    TapModel model(d_rx, d_tx);
    std::vector<int> kept;
    for (int tap = 0; tap < d_taps; ++tap) {
        const TapModel::Tap window = TapModel::window_of(d_frame, d_area.first_delay + tap);
        if (powers[tap] > least && window.first < window.last) {
            model.taps.push_back(window);
            kept.push_back(tap);
        }
    }
    for (const int tone : d_tones) {
        const long double doppler = static_cast<long double>(tone - d_reach) / (d_period * d_block);
        const Sample to_start(phasor(phase_of(-doppler * (d_block - 1) / 2)));
        TapModel::Tone each{ phase_of(doppler), {}, {} };
        each.taps.reserve(kept.size());
        each.gains.reserve(kept.size() * pairs());
        for (size_t index = 0; index < kept.size(); ++index) {
            const Sample* gains = &d_gains[tone * columns + kept[index]];
            float power = 0;
            for (size_t i = 0; i < columns; i += d_taps)
                power += std::norm(gains[i]) / d_rx;
            if (power < least * weakest_term)
                continue;
            each.taps.push_back(static_cast<int>(index));
            for (size_t i = 0; i < columns; i += d_taps)
                each.gains.push_back(gains[i] * to_start);
        }
        if (!each.taps.empty())
            model.tones.push_back(std::move(each));
    }
    return model;
}

} // namespace gr::mpdd::dsp
