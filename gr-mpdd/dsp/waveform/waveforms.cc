#include "waveforms.h"

#include "../core/checks.h"
#include <algorithm>

namespace gr::mpdd::dsp {

const std::vector<WaveformEntry>& waveforms()
{
    // clang-format off
    static const std::vector<WaveformEntry> table{
        // Orthogonal frequency division multiplexing, with a CP.
        { Waveform::ofdm, "ofdm", "OFDM", {}, [](const WaveformKeys& keys) {
            return Transform{ keys.symbols, true };
        } },
        // Orthogonal time frequency space, with a reduced CP (RCP-OTFS): one for the whole grid.
        // A grid of one delay bin is OFDM.
        { Waveform::otfs, "otfs", "OTFS", { "doppler_bins" }, [](const WaveformKeys& keys) {
            require(keys.symbols % keys.doppler_bins == 0, "doppler_bins", keys.doppler_bins,
                    "a divisor of symbols (", keys.symbols, "), such as ",
                    divisor_up_to(keys.symbols, keys.doppler_bins));
            return Transform{ keys.doppler_bins, keys.doppler_bins == keys.symbols };
        } },
        // Affine frequency division multiplexing, with a chirp-periodic prefix. With c1 = 0 its
        // chirps are tones.
        { Waveform::afdm, "afdm", "AFDM", { "c1", "c2" }, [](const WaveformKeys& keys) {
            return Transform{ keys.symbols, keys.c1 == 0,
                              { phase_of(keys.c2) }, { phase_of(keys.c1) } };
        } },
        // Orthogonal chirp division multiplexing, with a CP. The inverse discrete Fresnel transform
        // is exp(j pi / 4 - j pi (m + h - n)^2 / N) / sqrt(N), with h = 1/2 for odd N and else 0.
        // That h gives the samples' chirp the period N.
        { Waveform::ocdm, "ocdm", "OCDM", {}, [](const WaveformKeys& keys) {
            const long double size = keys.symbols, h = keys.symbols % 2 / 2.0;
            const Phase rate = phase_of(-0.5 / size), slope = phase_of(h / size);
            return Transform{ keys.symbols, false,
                              { rate, -slope, phase_of(0.125 - h * h / (2 * size)) },
                              { rate, slope } };
        } },
        // DFT-spread OFDM on all N subcarriers. Its two DFTs cancel, and leave a single carrier
        // with a CP.
        { Waveform::dft_s_ofdm, "dft-s-ofdm", "DFT-s-OFDM", {}, [](const WaveformKeys&) {
            return Transform{ 1, false };
        } },
    };
    // clang-format on
    return table;
}

bool WaveformEntry::uses(const std::string& key) const
{
    return std::find(own_keys.begin(), own_keys.end(), key) != own_keys.end();
}

int divisor_up_to(int symbols, double most)
{
    int divisor = static_cast<int>(std::clamp<double>(most, 1, symbols));
    while (symbols % divisor != 0)
        --divisor;
    return divisor;
}

} // namespace gr::mpdd::dsp
