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
