#include "banded_channel.h"

#include "../simd/vectors.h"
#include "../waveform/waveforms.h"
#include <algorithm>
#include <cstring>
#include <utility>

namespace gr::mpdd::dsp {
namespace {

constexpr size_t most_kept_tone_samples = 1 << 20, most_basis_tones = 96;

} // namespace

BandedChannel::BandedChannel(const Frame& frame)
    : d_frame(frame),
      d_spreader(frame),
      d_turn(1, frame.symbols()),
      d_scratch(1, frame.symbols()),
      d_interleaved(frame.symbols())
{
}

void BandedChannel::fill(Parts out, Phase start, Phase step, int first, int last)
{
    fill_tone(d_interleaved.data(), d_frame.symbols(), start, step);
    simd::split(out.re + first, out.im + first, &d_interleaved[first], last - first);
}

/// Successive estimates have much the same tones, so a row is kept if it can be.
void BandedChannel::fill_wave(size_t row, Phase step)
{
    if (std::exchange(d_tone_steps[row], step) != step)
        fill(d_tones[row], 0, step, 0, d_frame.symbols());
}

/// So that no shift wraps. Whole vectors are copied where they fit, since that needs no call.
void BandedChannel::repeat_ends(Parts values) const
{
    const int size = d_frame.symbols();
    constexpr int run = simd::max_lanes;
    for (float* part : { values.re, values.im }) {
        if (d_reach > 0 && d_reach <= run && size >= run) {
            std::memcpy(part - run, part + size - run, run * sizeof(float));
            std::memcpy(part + size, part, run * sizeof(float));
        } else {
            std::copy_n(part + size - d_reach, d_reach, part - d_reach);
            std::copy_n(part, d_reach, part + size);
        }
    }
}

void BandedChannel::choose_fading()
{
    const TapModel& model = *d_model;
    const int size = d_frame.symbols();
    const double radians = BasisExpansion::fastest(model.paths, model.sample_rate_hz);
    const int nodes = Nodes::needed(radians, size, 1e-5);
    size_t terms = 0;
    for (const TapModel::Tone& tone : model.tones)
        terms += tone.taps.size();
    d_fading.reset();
    // An estimate is already a basis expansion, with a few tones on whole delays.
    const bool is_expanded = model.paths.size() == terms && model.tones.size() <= most_basis_tones;
    if (model.still || model.paths.empty() || is_expanded ||
        !BasisExpansion::can_follow(radians, size) || terms < 2 * nodes * model.taps.size() + 64)
        return;
    d_fading.emplace(model.paths, model.sample_rate_hz, size);
    d_nodes = Nodes::chebyshev(nodes, size);
    const std::vector<int>& delays = d_fading->delays();
    d_fading_gains.resize(model.rx * model.tx * delays.size());
    d_fading_taps.clear();
    for (const TapModel::Tap& tap : model.taps)
        d_fading_taps.push_back(static_cast<int>(
            std::lower_bound(delays.begin(), delays.end(), tap.delay - d_frame.advance()) -
            delays.begin()));
}

void BandedChannel::set_model(const TapModel& model)
{
    d_model = &model;
    d_spread_factor.reset();
    const int size = d_frame.symbols();
    d_legendre_energies = model.legendre_energies(size);
    d_has_tone_gains = d_has_waves = d_is_built = false;
    choose_fading();
    if (model.removed_step != 0)
        fill(d_turn[0], 0, -model.removed_step, 0, size);
    d_shifts.clear();
    d_reach = 0;
    for (const TapModel::Tap& tap : model.taps) {
        d_shifts.push_back(wrap(tap.delay + size / 2, size) - size / 2);
        d_reach = std::max(d_reach, std::abs(d_shifts.back()));
    }
}

double BandedChannel::spread_factor()
{
    return d_spread_factor ? *d_spread_factor : d_spread_factor.emplace(d_model->spread_factor());
}

void BandedChannel::fill_waves()
{
    const TapModel& model = *d_model;
    const int size = d_frame.symbols();
    if (d_fading) {
        d_tone_steps.clear();
        d_tones.reset(d_nodes->count(), size);
        for (int node = 0; node < d_nodes->count(); ++node)
            d_nodes->basis(node, d_tones[node].re);
        return;
    }
    d_kept_tones = model.still ? 0 : std::min(model.tones.size(), most_kept_tone_samples / size);
    if (d_tone_steps.size() < d_kept_tones + 1) {
        d_tones.reset(d_kept_tones + 1, size);
        d_tone_steps.assign(d_kept_tones + 1, std::nullopt);
    }
    for (size_t tone = 0; tone < d_kept_tones + model.still; ++tone)
        fill_wave(tone, model.still ? 0 : model.tones[tone].step);
}

void BandedChannel::fill_shapes()
{
    const std::vector<TapModel::Tap>& taps = d_model->taps;
    const int size = d_frame.symbols();
    const Chirp& chirp = d_frame.transform().sample_chirp;
    if (d_shape_delays.size() < taps.size()) {
        d_shapes.reset(taps.size(), size);
        d_shape_delays.assign(taps.size(), std::nullopt);
    }
    for (size_t row = 0; row < taps.size(); ++row) {
        const int64_t delay = taps[row].delay;
        if (std::exchange(d_shape_delays[row], taps[row].delay) == delay)
            continue;
        for (float* part : { d_shapes[row].re, d_shapes[row].im })
            std::fill_n(part, size, 0.0f);
        // The delayed chirp over the one that the demodulator takes off is a tone.
        fill(d_shapes[row], chirp.at(-delay) - chirp.at(0), chirp.quadratic * (-2 * delay),
             taps[row].first, taps[row].last);
    }
}

void BandedChannel::add_tones()
{
    const TapModel& model = *d_model;
    const int length = d_gains.length(), pairs = model.rx * model.tx;
    const size_t kept = d_kept_tones;
    d_terms.resize(d_gains.rows());
    for (size_t index = 0; index < model.tones.size(); ++index) {
        const TapModel::Tone& tone = model.tones[index];
        const Parts wave = d_tones[std::min(index, kept)];
        if (index >= kept)
            fill_wave(kept, tone.step);
        const Sample turn(phasor(tone.step * d_elapsed));
        const Sample* gain = tone.gains.data();
        for (const int tap : tone.taps)
            for (int pair = 0; pair < pairs; ++pair)
                if (index >= kept)
                    simd::add_scaled(gains(pair, tap), turn * *gain++, wave, length);
                else
                    d_terms[pair * model.taps.size() + tap].push_back({ turn * *gain++, wave });
    }
    for (int row = 0; row < d_gains.rows(); ++row) {
        simd::add_all_scaled(d_gains[row], d_terms[row].data(), d_terms[row].size(), length);
        d_terms[row].clear();
    }
}

void BandedChannel::add_still_tones()
{
    d_sums.resize(d_gains.rows());
    gains_at(0, d_sums.data());
    for (int row = 0; row < d_gains.rows(); ++row)
        simd::add_scaled(d_gains[row], d_sums[row], d_tones[0], d_gains.length());
}

void BandedChannel::add_fading()
{
    const int rows = d_gains.rows(), nodes = d_nodes->count();
    d_sums.resize(nodes * rows);
    for (int node = 0; node < nodes; ++node)
        gains_at(d_nodes->place(node), d_sums.data() + node * rows);
    simd::Scaled terms[Nodes::most];
    for (int row = 0; row < rows; ++row) {
        for (int node = 0; node < nodes; ++node)
            terms[node] = { d_sums[node * rows + row], d_tones[node] };
        simd::add_all_scaled(d_gains[row], terms, nodes, d_gains.length());
    }
}

/// Calls `visit(row, gain)` with rows as the band's.
template <class Visit>
void BandedChannel::for_each_gain(const TapModel::Tone& tone, Visit visit) const
{
    const size_t taps = d_model->taps.size(), pairs = d_model->rx * d_model->tx;
    for (size_t pair = 0; pair < pairs; ++pair)
        for (size_t k = 0; k < tone.taps.size(); ++k)
            visit(pair * taps + tone.taps[k], tone.gains[k * pairs + pair]);
}

void BandedChannel::gains_at(double place, Sample* gains)
{
    const int rows = d_model->rx * d_model->tx * static_cast<int>(d_model->taps.size());
    if (d_fading) {
        d_fading->gains_at(d_elapsed, place, d_fading_gains.data());
        for (size_t first = 0; first < d_fading_gains.size(); first += d_fading->delays().size())
            for (const int tap : d_fading_taps)
                *gains++ = d_fading_gains[first + tap];
        return;
    }
    const std::vector<TapModel::Tone>& tones = d_model->tones;
    const auto turn_of = [&](const TapModel::Tone& tone) {
        return Sample(phasor(tone.step * d_elapsed + phase_at(tone.step, place)));
    };
    if (tones.size() > most_basis_tones) {
        std::fill_n(gains, rows, 0);
        for (const TapModel::Tone& tone : tones)
            for_each_gain(tone, [&, turn = turn_of(tone)](size_t row, Sample gain) {
                gains[row] += turn * gain;
            });
        return;
    }
    if (!std::exchange(d_has_tone_gains, true)) {
        d_tone_gains.reset(tones.size(), rows);
        d_gain_sums.reset(1, rows);
        for (size_t k = 0; k < tones.size(); ++k)
            for_each_gain(tones[k], [to = d_tone_gains[k]](size_t row, Sample gain) {
                to.re[row] = gain.real(), to.im[row] = gain.imag();
            });
    }
    simd::Scaled terms[most_basis_tones];
    for (size_t k = 0; k < tones.size(); ++k)
        terms[k] = { turn_of(tones[k]), d_tone_gains[k] };
    d_gain_sums.clear();
    simd::add_all_scaled(d_gain_sums[0], terms, tones.size(), d_gain_sums.length());
    d_gain_sums.join_into(gains);
}

void BandedChannel::load(uint64_t start_sample)
{
    d_elapsed = start_sample - d_frame.advance() - d_model->reference_sample;
    d_is_built = false;
}

void BandedChannel::build()
{
    if (std::exchange(d_is_built, true))
        return;
    if (!std::exchange(d_has_waves, true)) {
        fill_waves();
        fill_shapes();
    }
    d_gains.reset(d_model->rx * d_model->tx * d_model->taps.size(), d_frame.symbols(), d_reach);
    if (d_fading)
        add_fading();
    else if (d_model->still)
        add_still_tones();
    else
        add_tones();
    for (int row = 0; row < d_gains.rows(); ++row) {
        simd::multiply(d_gains[row], d_shapes[row % d_model->taps.size()], d_gains.length());
        repeat_ends(d_gains[row]);
    }
}

void BandedChannel::spread(const Planes& symbols, Planes& samples)
{
    for (int row = 0; row < samples.rows(); ++row)
        d_spreader.spread(samples[row], symbols[row]);
}

void BandedChannel::despread(const Planes& samples, Planes& symbols)
{
    for (int row = 0; row < samples.rows(); ++row)
        d_spreader.despread(symbols[row], samples[row]);
}

void BandedChannel::spread(const Sample* symbols, Planes& samples)
{
    for (int row = 0; row < samples.rows(); ++row) {
        d_scratch.split_from(symbols + row * d_frame.symbols());
        d_spreader.spread(samples[row], d_scratch[0]);
    }
}

void BandedChannel::despread(const Planes& samples, Sample* symbols)
{
    for (int row = 0; row < samples.rows(); ++row) {
        d_spreader.despread(d_scratch[0], samples[row]);
        d_scratch.join_into(symbols + row * d_frame.symbols());
    }
}

void BandedChannel::receive(const Sample* symbols, Planes& samples)
{
    spread(symbols, samples);
    if (d_model->removed_step == 0)
        return;
    d_scratch.clear();
    simd::add_scaled(d_scratch[0], Sample(phasor(-d_model->removed_step * d_elapsed)), d_turn[0],
                     samples.length());
    for (int row = 0; row < samples.rows(); ++row)
        simd::multiply(samples[row], d_scratch[0], samples.length());
}

void BandedChannel::multiply(bool adjoint, Planes& in, Planes& out)
{
    build();
    const int tx = d_model->tx, taps = static_cast<int>(d_shifts.size());
    const int inputs = adjoint ? d_model->rx : tx, outputs = adjoint ? tx : d_model->rx;
    for (int i = 0; i < inputs; ++i)
        repeat_ends(in[i]);
    d_products.resize(inputs * taps);
    for (int o = 0; o < outputs; ++o) {
        simd::Product* product = d_products.data();
        for (int i = 0; i < inputs; ++i) {
            const int first = (adjoint ? i * tx + o : o * tx + i) * taps;
            for (int tap = 0; tap < taps; ++tap) {
                const int shift = d_shifts[tap];
                *product++ = { d_gains[first + tap] + (adjoint ? shift : 0),
                               in[i] + (adjoint ? shift : -shift) };
            }
        }
        simd::sum_products(out[o], d_products.data(), inputs * taps, adjoint, in.length());
    }
    // The repeats ran into the padding, which must stay zero.
    in.clear_padding();
    out.clear_padding();
}

} // namespace gr::mpdd::dsp
