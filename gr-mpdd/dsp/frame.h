#pragma once

#include "path.h"
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

namespace gr::mpdd::dsp {

struct Transform;
struct WaveformEntry;

/// BPSK or square QAM of unit mean energy, with the bit order of 3GPP TS 38.211 section 5.1.
/// Each axis is an independent PAM: even bits choose the real part and odd bits the imaginary.
class Constellation
{
public:
    explicit Constellation(const std::string& name);

    const char* name() const;
    int axes() const { return d_axes; }
    int bits() const { return d_axes * d_axis_bits; }

    /// The amplitudes on one axis, indexed by that axis's bits, first bit highest.
    const std::vector<float>& levels() const { return d_levels; }

    /// Between neighbouring levels.
    float spacing() const { return d_spacing; }

    /// The points, indexed by their bits, first bit highest.
    std::vector<Complex> points() const;

    /// Soft demapper: writes the log-likelihood ratio (LLR), log(P(1) / P(0)), of each bit of
    /// symbols that were seen as `evidence / precision` in noise of variance `1 / precision`.
    void soft_bits(const Sample* evidence, const float* precision, int count, float* out) const;

private:
    double level(int index) const;

    int d_index;
    int d_axes;
    int d_axis_bits;
    std::vector<float> d_levels;
    float d_spacing = 2;
};

enum class Waveform
{
    ofdm,
    otfs,
    afdm,
    ocdm,
    dft_s_ofdm
};

/// What a user may say of a frame. Keys of another waveform are checked, and then unused.
struct FrameOptions
{
    std::string waveform = "afdm";
    int64_t symbols = 256;
    std::optional<int64_t> prefix; ///< 16, or the frame's length if that is less
    std::string modulation = "qpsk";
    double max_doppler_bins = 2;         ///< the receiver's search, and AFDM's c1
    std::optional<double> c1, c2;        ///< AFDM
    std::optional<int64_t> doppler_bins; ///< OTFS: the largest divisor of N up to its root
    int64_t advance = 0;
};

/// A waveform and its sizes. Both ends of a link take the same one.
class Frame
{
public:
    explicit Frame(const FrameOptions& options);
    // A move copies, so that the frame that it leaves keeps its transform.
    Frame(const Frame&) = default;
    Frame& operator=(const Frame&) = default;

    Frame with_modulation(const std::string& modulation) const;

    Waveform waveform() const;
    const char* waveform_name() const;
    const Constellation& constellation() const { return d_constellation; }
    int symbols() const { return d_symbols; }
    int prefix() const { return d_prefix; }
    int samples() const { return d_prefix + d_symbols; }
    /// How many samples early the receive window starts.
    int advance() const { return d_advance; }
    double max_doppler_bins() const { return d_max_doppler_bins; }
    /// Chirp rates; 0 unless the waveform is AFDM.
    double c1() const { return d_c1; }
    double c2() const { return d_c2; }
    /// The length of the transform's DFTs, and their number: for OTFS, its delay-Doppler grid.
    int doppler_bins() const;
    int delay_bins() const { return d_symbols / doppler_bins(); }

    // For the library itself, which alone has these types.
    const WaveformEntry& entry() const { return *d_entry; }
    const Transform& transform() const { return *d_transform; }

private:
    const WaveformEntry* d_entry;
    Constellation d_constellation;
    int d_symbols;
    int d_prefix;
    int d_advance;
    double d_max_doppler_bins;
    double d_c1 = 0;
    double d_c2 = 0;
    std::shared_ptr<const Transform> d_transform;
};

} // namespace gr::mpdd::dsp
