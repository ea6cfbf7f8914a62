#include "comb_pilots.h"

#include "../core/checks.h"
#include "../waveform/waveforms.h"
#include "algebra.h"

namespace gr::mpdd::dsp {
namespace {

/// Beyond one for each tap, so that the residual shows the noise.
constexpr int spare_pilots = 4;
/// Pilots x taps: 128 MB.
constexpr int most_comb_entries = 1 << 23;

} // namespace

CombPilots::CombPilots(const Frame& frame, int streams, double share)
    : d_symbols(frame.symbols()),
      d_count(static_cast<int>(std::lround(share * d_symbols / streams)))
{
    require(frame.transform().on_subcarriers, "the frame's waveform", frame.waveform_name(),
            "ofdm for comb pilots; the iterative method takes any");
    const int taps = frame.prefix() + 1, least = taps + spare_pilots;
    if (d_count < least) {
        const double needed = std::ceil(100.0 * least * streams / d_symbols) / 100;
        throw std::invalid_argument(
            text("a prefix of ", frame.prefix(), " needs ", least,
                 " comb pilots for each stream, and there are ", d_count, "; use ",
                 needed <= 0.5 ? text("a pilot_share of ", needed, ", ") : "", "at least ",
                 std::ceil(least * streams / share), " symbols, or a shorter prefix"));
    }
    require(d_count * taps <= most_comb_entries, "comb pilots x (prefix + 1)",
            text(d_count, " x ", taps), "at most ", most_comb_entries);
}

struct CombFit::Matrices
{
    Matrix responses; ///< of the first stream's pilots to each tap
    Matrix inverse_gram;
};

CombFit::CombFit(const Frame& frame, const CombPilots& comb, std::vector<Sample> sent)
    : d_frame(frame), d_comb(comb), d_sent(std::move(sent))
{
    Matrix responses(comb.count(), frame.prefix() + 1);
    for (int tap = 0; tap < responses.cols(); ++tap)
        for (int pilot = 0; pilot < comb.count(); ++pilot)
            responses(pilot, tap) =
                phasor(phase_of(-1.0L * comb.place(0, pilot) * tap / frame.symbols()));
    Matrix inverse_gram = inverse(gram(responses), 0);
    d_matrices.reset(new Matrices{ std::move(responses), std::move(inverse_gram) });
}

CombFit::~CombFit() = default;

ChannelState
CombFit::fit(const Sample* symbols, int rx, uint64_t start, double sample_rate_hz) const
{
    const int size = d_frame.symbols(), tx = static_cast<int>(d_sent.size()) / size;
    const int count = d_comb.count(), taps = d_frame.prefix() + 1;
    Matrix ratios(count, rx * tx);
    for (int pair = 0; pair < rx * tx; ++pair) {
        for (int pilot = 0; pilot < count; ++pilot) {
            const int place = d_comb.place(pair % tx, pilot);
            ratios(pilot, pair) = Complex(symbols[pair / tx * size + place]) /
                                  Complex(d_sent[pair % tx * size + place]);
        }
    }
    const Matrix gains = product(d_matrices->inverse_gram, inner(d_matrices->responses, ratios));
    ratios -= product(d_matrices->responses, gains);

    ChannelState state{ {}, sample_rate_hz, start, {} };
    // A pilot has tx times a symbol's energy, and the streams' errors add.
    for (int r = 0; r < rx; ++r)
        state.noise_power.push_back(ratios.middleCols(r * tx, tx).squaredNorm() / (count - taps) *
                                    (1 + 1.0 * taps / count));
    for (int tap = 0; tap < taps && gains.squaredNorm() > 0; ++tap) {
        Path& path = state.paths.emplace_back(Path{ 1.0 * tap - d_frame.advance(), 0, rx, tx, {} });
        for (int pair = 0; pair < rx * tx; ++pair) // Each comb lies a subcarrier above the last.
            path.gain.push_back(gains(tap, pair) *
                                phasor(phase_of(1.0L * (pair % tx) * tap / size)));
    }
    return state;
}

} // namespace gr::mpdd::dsp
