#pragma once

#include "../core/phase.h"
#include "../frame.h"

namespace gr::mpdd::dsp {

/// A discrete chirp: a phase that is quadratic in the index.
struct Chirp
{
    Phase quadratic = 0, linear = 0, constant = 0;

    Phase at(int64_t index) const { return (quadratic * index + linear) * index + constant; }
    bool is_flat() const { return quadratic == 0 && linear == 0; }
};

/// A waveform's unitary transform, as a chirp, inverse DFTs and a chirp.
///
/// The N symbols, times `symbol_chirp`, fill a row-major grid of `dft_length` rows, and an inverse
/// DFT down each column gives u. Sample n is then u[n mod N] times `sample_chirp`, from n =
/// -prefix. So the prefix is a plain cyclic prefix (CP) wherever `sample_chirp` has the period N.
struct Transform
{
    int dft_length;
    /// Each symbol is one tone, and fades on its own. Otherwise each is spread over the band.
    bool on_subcarriers;
    Chirp symbol_chirp{}, sample_chirp{};
};

/// What a transform may depend on: a frame's keys, checked and with their defaults filled in.
struct WaveformKeys
{
    int symbols;
    double c1, c2;
    int doppler_bins;
};

/// All that sets one waveform apart from the others.
struct WaveformEntry
{
    Waveform id;
    const char* name;
    const char* label; ///< as Companion shows it
    /// The keys that this waveform alone uses. Both ends of a link must agree on them.
    std::vector<std::string> own_keys;
    /// Throws if the keys do not suit the waveform.
    Transform (*transform)(const WaveformKeys& keys);

    bool uses(const std::string& key) const;
};

/// The table of waveforms. The modem, the detectors and the Python schema follow from it.
const std::vector<WaveformEntry>& waveforms();

/// The largest divisor of `symbols` that is at most `most`, or 1.
int divisor_up_to(int symbols, double most);

} // namespace gr::mpdd::dsp
