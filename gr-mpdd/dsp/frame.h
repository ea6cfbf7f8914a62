#pragma once

#include "waveform/constellation.h"
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

namespace gr::mpdd::dsp {

struct Transform;
struct WaveformEntry;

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
