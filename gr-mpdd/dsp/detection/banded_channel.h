#pragma once

#include "../fading/basis_expansion.h"
#include "../waveform/spreader.h"
#include "tap_model.h"

namespace gr::mpdd::dsp {

using simd::Parts;
using simd::Planes;

/// One frame's time-domain channel matrix, which is cyclically banded for every waveform:
///
///     r[i] = sum over taps of gains[i] u[(i - delay) mod N],
///
/// between the dechirped signals of `Modem::spread`. AFDM's chirp shows here as an extra Doppler of
/// -2 c1 delay on each tap. Gains are 0 where a tap carries a neighbouring frame, so this is exact.
class BandedChannel
{
public:
    explicit BandedChannel(const Frame& frame);

    /// `model` must last until the next call.
    void set_model(const TapModel& model);
    /// `start_sample` is the frame's first sample after the prefix.
    void load(uint64_t start_sample);
    /// Works out that frame's band, once. `gains` needs it, and `multiply` calls it.
    void build();
    /// The taps' gains, for each antenna pair, at a place in that frame. They lack the chirp and
    /// the zeros, and need no band.
    void gains_at(double place, Sample* gains);

    const Frame& frame() const { return d_frame; }
    const TapModel& model() const { return *d_model; }
    double spread_factor();
    const TapModel::Energies& legendre_energies() const { return d_legendre_energies; }
    /// Rough cycles for each sample, in a step of conjugate gradients.
    double step_cost() const
    {
        return 0.7 * d_shifts.size() * d_model->tx * d_model->rx + 1.5 * d_model->tx;
    }
    /// The N gains of a tap, for the antenna pair rx index x tx + tx index.
    Parts gains(int pair, int tap) const { return d_gains[pair * d_model->taps.size() + tap]; }
    /// A tap's delay, wrapped to within N / 2 of zero.
    int shift(int tap) const { return d_shifts[tap]; }

    /// Zeroed streams that `multiply` can take.
    Planes signal(int streams) const
    {
        return { static_cast<size_t>(streams), d_frame.symbols(), d_frame.symbols() / 2 };
    }
    Spreader& spreader() { return d_spreader; }
    /// Symbols to dechirped samples, and back. Interleaved symbols have their streams stacked.
    void spread(const Planes& symbols, Planes& samples);
    void despread(const Planes& samples, Planes& symbols);
    void spread(const Sample* symbols, Planes& samples);
    void despread(const Planes& samples, Sample* symbols);
    /// `spread` for received symbols, which also takes out the model's removed Doppler.
    void receive(const Sample* symbols, Planes& samples);

    /// The band, or its conjugate transpose, times a `signal`, whose room at the sides it uses.
    void multiply(bool adjoint, Planes& in, Planes& out);

private:
    void repeat_ends(Parts values) const;
    void choose_fading();
    void fill_waves();
    void fill_shapes();
    void fill_wave(size_t row, Phase step);
    template <class Visit>
    void for_each_gain(const TapModel::Tone& tone, Visit visit) const;
    void add_tones();
    void add_still_tones();
    void add_fading();
    void fill(Parts out, Phase start, Phase step, int first, int last);

    Frame d_frame;
    Spreader d_spreader;
    const TapModel* d_model = nullptr;
    uint64_t d_elapsed = 0; ///< from the model's reference to the window's start
    std::vector<int> d_shifts;
    int d_reach = 0;
    std::optional<double> d_spread_factor;
    TapModel::Energies d_legendre_energies{};
    bool d_has_waves = false; ///< and shapes, of this model
    bool d_is_built = false;
    /// Each tone over a window, and a last row for those that do not fit; or the nodes' weights.
    Planes d_tones;
    size_t d_kept_tones = 0;
    // What each row of the tones, and of the shapes, now holds.
    std::vector<std::optional<Phase>> d_tone_steps;
    std::vector<std::optional<int>> d_shape_delays;
    /// Stands in for the tones, where they are many and slow.
    std::optional<BasisExpansion> d_fading;
    std::optional<Nodes> d_nodes; ///< through which the band then takes its gains
    std::vector<Sample> d_fading_gains;
    std::vector<int> d_fading_taps; ///< its index of each of the model's taps
    bool d_has_tone_gains = false;
    Planes d_tone_gains; ///< for `gains_at`, where the tones are few: a row of gains for each
    Planes d_gain_sums;
    std::vector<Sample> d_sums;
    std::vector<std::vector<simd::Scaled>> d_terms; ///< of each row of the gains
    Planes d_shapes; ///< each tap's chirp, and zeros outside its part of the window
    Planes d_turn;   ///< the removed Doppler, backwards
    Planes d_gains;  ///< with each end repeated beyond the other, as a signal's are
    Planes d_scratch;
    Aligned<Sample> d_interleaved;
    std::vector<simd::Product> d_products;
};

} // namespace gr::mpdd::dsp
