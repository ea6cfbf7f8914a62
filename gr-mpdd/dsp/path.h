#pragma once

#include <complex>
#include <cstdint>
#include <string>
#include <vector>

namespace gr::mpdd::dsp {

using Sample = std::complex<float>;
using Complex = std::complex<double>;

/// The filter for a delay between samples: within -58 dB to 0.4 Fs, or within -60 dB to 0.45 Fs.
enum class Interpolator
{
    standard,
    wide
};

/// One term of y[n] = sum of gain exp(j 2 pi doppler (n - reference) / Fs) x(n - delay).
struct Path
{
    double delay_samples = 0;
    double doppler_hz = 0;
    int rx = 1;
    int tx = 1;
    std::vector<Complex> gain{ 1.0 }; ///< rx by tx, row-major
    Interpolator interpolator = Interpolator::standard;
};

/// Channel state information (CSI): all that a receiver can know of a channel. It travels in the
/// stream as `mpdd_csi`.
struct ChannelState
{
    std::vector<Path> paths;
    double sample_rate_hz = 1;
    uint64_t reference_sample = 0;
    std::vector<double> noise_power; ///< one for each receive antenna
};

// Each check throws std::invalid_argument with the cause.

/// `name` goes before each key in the message.
void check_path(const Path& path, const std::string& name = "");
/// There are paths, and all have the first one's shape and interpolator.
void check_paths(const std::vector<Path>& paths);
/// As above, with every Doppler below Fs / 2.
void check_paths(const std::vector<Path>& paths, double sample_rate_hz);
/// The gains are `rx` by `tx`, as `owner` (such as "the detector") needs them.
void check_shape(const std::vector<Path>& paths, int rx, int tx, const std::string& owner);
void check_noise_power(double noise_power);

} // namespace gr::mpdd::dsp
