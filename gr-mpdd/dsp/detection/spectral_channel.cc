#include "spectral_channel.h"

#include <algorithm>
#include <cmath>

namespace gr::mpdd::dsp {
namespace {

/// What the expansion may leave out, as a share of the noise: it costs under 0.05 dB. The same goes
/// for what taps outside the prefix carry, which is not circular.
constexpr float most_dropped_share = 0.01f;
/// With ICI this many times the noise, the solver needs many steps, and a factorisation wins.
constexpr float most_ici_ratio = 300;
/// The nodes also predict the estimate's error. A fade that moves by more than the noise within a
/// frame needs at least this many for that.
constexpr int least_moving_nodes = 4;
/// Under this noise, single precision cannot invert H^H H for streams that are nearly alike.
constexpr float least_mimo_noise = 1e-4f;
/// Over so few samples, the basis functions are far from orthogonal.
constexpr int least_spectral_symbols = 32;
/// The responses at the nodes may take 32 MB.
constexpr double most_node_values = 1 << 22;

/// Whether the samples' chirp has the period N, which makes the prefix a cyclic one.
bool has_cyclic_prefix(const Frame& frame)
{
    const Chirp& chirp = frame.transform().sample_chirp;
    const int size = frame.symbols();
    const auto repeats = [&](int n) {
        return std::fabs(static_cast<int64_t>(chirp.at(n + size) - chirp.at(n)) * 0x1p-64) < 1e-6;
    };
    return repeats(0) && repeats(-1) && repeats(-size);
}

} // namespace

SpectralChannel::Expansion::Expansion(int count, int size)
    : nodes(Nodes::gauss(count, size)), basis(count, size), edge_weights(count)
{
    const float scale = 1 / std::sqrt(size);
    for (int node = 0; node < count; ++node) {
        float* values = basis[node].re;
        nodes.basis(node, values);
        shares.push_back(simd::sum(values, size) / size);
        std::transform(values, values + size, values, [=](float value) { return value * scale; });
    }
    nodes.weights_at(0, edge_weights.data());
}

SpectralChannel::SpectralChannel(const Frame& frame, int tx, int rx, double worth)
    : d_worth(worth),
      d_tx(tx),
      d_rx(rx),
      d_size(frame.symbols()),
      d_is_circular(d_size >= least_spectral_symbols && has_cyclic_prefix(frame)),
      d_on_subcarriers(frame.transform().on_subcarriers),
      d_expansions(TapModel::most_degrees + 1),
      d_ici(tx),
      d_chirp(chirp_row(frame.transform().sample_chirp, 0, d_size)),
      d_scaled_chirp(chirp_row(frame.transform().sample_chirp, 0, d_size, 1 / std::sqrt(d_size))),
      d_symbol_chirp(chirp_row(frame.transform().symbol_chirp, 0, d_size))
{
}

bool SpectralChannel::is_cheaper(const BandedChannel& band, int count) const
{
    // Rough cycles for each sample.
    const double step =
        2 * count * d_rx * ((count > 1) * simd::PlaneFft::cost(d_size) + 0.35 * (d_tx + 1));
    return count <= TapModel::most_degrees &&
           1.0 * count * d_size * d_tx * std::max(d_tx, d_rx) <= most_node_values &&
           step < d_worth * band.step_cost();
}

/// Takes the gains at that many nodes, and returns whether they are enough. The polynomial's error
/// is nearly the first Legendre polynomial that it lacks, whose square at the frame's edge is
/// 2 x nodes + 1 times its mean.
bool SpectralChannel::expand(BandedChannel& band, int count, float noise)
{
    if (!d_expansions[count])
        d_expansions[count].emplace(count, d_size);
    d_expansion = &*d_expansions[count];
    const size_t each = d_rx * d_tx * band.model().taps.size();
    d_gains.resize((count + 1) * each);
    for (int node = 0; node <= count; ++node)
        band.gains_at(node < count ? d_expansion->nodes.place(node) : 0,
                      d_gains.data() + node * each);
    Sample* errors = d_gains.data() + count * each;
    for (int node = 0; node < count; ++node) {
        const float weight = d_expansion->edge_weights[node];
        for (size_t i = 0; i < each; ++i)
            errors[i] -= weight * d_gains[node * each + i];
    }
    float energy = 0;
    for (size_t i = 0; i < each; ++i)
        energy += std::norm(errors[i]);
    return energy <= (2 * count + 1) * most_dropped_share * noise * d_rx;
}

/// Finds each stream's ICI. Returns the energy, at all antennas, from outside the prefix.
float SpectralChannel::measure(const TapModel& model)
{
    const size_t taps = model.taps.size(), each = d_rx * d_tx * taps;
    const std::vector<float>& shares = d_expansion->shares;
    std::fill(d_ici.begin(), d_ici.end(), 0.0f);
    float outside = 0;
    for (int pair = 0; pair < d_rx * d_tx; ++pair) {
        float ici = 0;
        for (size_t tap = 0; tap < taps; ++tap) {
            const Sample* gains = &d_gains[pair * taps + tap];
            Sample mean = 0;
            for (size_t node = 0; node < shares.size(); ++node)
                mean += shares[node] * gains[node * each];
            float changing = 0;
            for (size_t node = 0; node < shares.size(); ++node)
                changing += shares[node] * std::norm(gains[node * each] - mean);
            ici += changing;
            outside += (std::norm(mean) + changing) *
                       (d_size - model.taps[tap].last + model.taps[tap].first);
        }
        d_ici[pair % d_tx] += ici;
    }
    return outside / d_size;
}

bool SpectralChannel::load(BandedChannel& band, float noise, TimeFrequencyChannel& response)
{
    const auto& energies = band.legendre_energies();
    if (!d_is_circular || (d_tx > 1 && noise < least_mimo_noise) ||
        energies[1] > most_ici_ratio * noise * d_rx)
        return false;
    int count = energies[1] > noise * d_rx ? least_moving_nodes : 1;
    while (count <= TapModel::most_degrees && energies[count] > most_dropped_share * noise * d_rx)
        ++count;
    // That count suits the mean frame, and this one may need more.
    while (is_cheaper(band, count) && !expand(band, count, noise))
        ++count;
    if (!is_cheaper(band, count) || measure(band.model()) > most_dropped_share * noise * d_rx)
        return false;

    if (!d_fft) {
        d_fft.emplace(d_size);
        d_received.reset(d_rx, d_size);
        d_signals.reset(d_rx, d_size);
        d_spectra.reset(d_tx, d_size);
        d_scratch.reset(2, d_size);
        d_mean_grams.reset(d_tx * d_tx, d_size);
    }
    if (d_terms.rows() < count * d_rx) {
        d_terms.reset(count * d_rx, d_size);
        d_products.resize(std::max(count * d_rx, d_tx));
    }
    response.load(band, d_gains.data(), d_expansion->shares);
    d_response = &response;
    return true;
}

void SpectralChannel::receive(const Planes& received)
{
    const int count = nodes(), length = d_scratch.length();
    d_mean_grams.clear();
    for (int a = 0; a < d_tx; ++a)
        for (int b = a; b < d_tx; ++b)
            for (int node = 0; node < count; ++node)
                simd::add_scaled(d_mean_grams[a * d_tx + b], d_expansion->shares[node],
                                 d_response->gram(a, b, node), length);
    for (int r = 0; r < d_rx; ++r)
        take_chirped(d_received[r], received[r]);
}

/// From dechirped samples, which may be the first row of the scratch, to the form of `d_signals`.
void SpectralChannel::take_chirped(Parts to, Parts samples)
{
    const int length = d_scratch.length();
    if (nodes() > 1)
        return simd::product(to, d_chirp[0], samples, false, length);
    simd::product(d_scratch[0], d_scaled_chirp[0], samples, false, length);
    d_fft->forward(to, d_scratch[0]);
}

void SpectralChannel::to_spectra(BandedChannel& band, const Planes& symbols, Planes& spectra)
{
    const int length = d_scratch.length();
    for (int t = 0; t < d_tx; ++t) {
        if (d_on_subcarriers) {
            simd::product(spectra[t], d_symbol_chirp[0], symbols[t], false, length);
            continue;
        }
        band.spreader().spread(d_scratch[0], symbols[t]);
        simd::multiply(d_scratch[0], d_scaled_chirp[0], length);
        d_fft->forward(spectra[t], d_scratch[0]);
    }
}

void SpectralChannel::to_symbols(BandedChannel& band, const Planes& spectra, Planes& symbols)
{
    const int length = d_scratch.length();
    for (int t = 0; t < d_tx; ++t) {
        if (d_on_subcarriers) {
            simd::product(symbols[t], d_symbol_chirp[0], spectra[t], true, length);
            continue;
        }
        d_fft->inverse(d_scratch[0], spectra[t]);
        simd::product(d_scratch[1], d_scaled_chirp[0], d_scratch[0], true, length);
        band.spreader().despread(symbols[t], d_scratch[1]);
    }
}

/// Leaves H spectra in `d_signals`.
void SpectralChannel::forward(const Planes& spectra)
{
    const int count = nodes(), length = d_scratch.length();
    for (int r = 0; r < d_rx; ++r) {
        for (int node = 0; node < count; ++node) {
            for (int t = 0; t < d_tx; ++t)
                d_products[t] = { d_response->response(r * d_tx + t, node), spectra[t] };
            simd::sum_products(count > 1 ? d_scratch[0] : d_signals[r], d_products.data(), d_tx,
                               false, length);
            if (count > 1)
                d_fft->inverse(d_terms[node], d_scratch[0]);
        }
        if (count == 1)
            continue;
        for (int node = 0; node < count; ++node)
            d_products[node] = { d_expansion->basis[node], d_terms[node] };
        simd::sum_products(d_signals[r], d_products.data(), count, false, length);
    }
}

void SpectralChannel::adjoint(const Planes& signals, Planes& out)
{
    const int count = nodes(), length = d_scratch.length();
    for (int r = 0; count > 1 && r < d_rx; ++r) {
        for (int node = 0; node < count; ++node) {
            simd::product(d_scratch[0], d_expansion->basis[node], signals[r], false, length);
            d_fft->forward(d_terms[r * count + node], d_scratch[0]);
        }
    }
    for (int t = 0; t < d_tx; ++t) {
        for (int r = 0; r < d_rx; ++r)
            for (int node = 0; node < count; ++node)
                d_products[r * count + node] = { d_response->response(r * d_tx + t, node),
                                                 count > 1 ? d_terms[r * count + node]
                                                           : signals[r] };
        simd::sum_products(out[t], d_products.data(), d_rx * count, true, length);
    }
}

void SpectralChannel::convolve(BandedChannel& band, const Planes& symbols, Planes& signals)
{
    to_spectra(band, symbols, d_spectra);
    forward(d_spectra);
    for (int r = 0; r < d_rx; ++r) {
        if (nodes() > 1) {
            std::copy_n(d_signals[r].re, d_size, signals[r].re);
            std::copy_n(d_signals[r].im, d_size, signals[r].im);
        } else {
            d_fft->inverse(d_scratch[0], d_signals[r]);
            simd::product(signals[r], d_expansion->basis[0], d_scratch[0], false, signals.length());
        }
    }
}

void SpectralChannel::multiply(BandedChannel& band, bool is_adjoint, const Planes& in, Planes& out)
{
    if (is_adjoint) {
        for (int r = 0; r < d_rx; ++r) {
            band.spreader().spread(d_scratch[0], in[r]);
            take_chirped(d_signals[r], d_scratch[0]);
        }
        adjoint(d_signals, d_spectra);
        return to_symbols(band, d_spectra, out);
    }
    convolve(band, in, out);
    for (int r = 0; r < d_rx; ++r) {
        simd::product(d_scratch[0], d_chirp[0], out[r], true, out.length());
        band.spreader().despread(out[r], d_scratch[0]);
    }
}

void SpectralChannel::match_residual(const Planes* spectra, Planes& out)
{
    if (!spectra)
        return adjoint(d_received, out);
    forward(*spectra);
    for (int r = 0; r < d_rx; ++r)
        simd::subtract_from(d_signals[r], d_received[r], d_signals.length());
    adjoint(d_signals, out);
}

void SpectralChannel::normal_product(const Planes& spectra, Planes& out)
{
    forward(spectra);
    adjoint(d_signals, out);
}

} // namespace gr::mpdd::dsp
