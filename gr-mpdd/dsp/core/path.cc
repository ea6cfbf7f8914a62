#include "../path.h"

#include "checks.h"
#include "size_limits.h"
#include "taps.h"
#include <algorithm>
#include <cmath>

namespace gr::mpdd::dsp {
namespace {

std::string path_name(size_t index) { return "paths[" + std::to_string(index) + "]."; }

/// Spares the good paths their names, which cost more than the checks.
bool is_sound(const Path& path)
{
    try {
        check_path(path);
        return true;
    } catch (const std::invalid_argument&) {
        return false;
    }
}

} // namespace

void check_path(const Path& path, const std::string& name)
{
    if (!(std::fabs(path.delay_samples) <= limits::max_delay_samples))
        require(false, name + "delay_samples", path.delay_samples, "at most ",
                limits::max_delay_samples, " samples");
    if (!std::isfinite(path.doppler_hz))
        require(false, name + "doppler_hz", path.doppler_hz, "a finite number of hertz");
    if (std::min(path.rx, path.tx) < 1 || std::max(path.rx, path.tx) > limits::max_streams) {
        in_range(name + "gain's number of rows (receive antennas)", path.rx, 1,
                 limits::max_streams);
        in_range(name + "gain's number of columns (transmit antennas)", path.tx, 1,
                 limits::max_streams);
    }
    if (path.gain.size() != static_cast<size_t>(path.rx * path.tx))
        require(false, "the length of " + name + "gain", path.gain.size(), path.rx * path.tx, ": ",
                path.rx, " received x ", path.tx, " sent streams");
    for (const Complex gain : path.gain)
        if (!(std::norm(gain) <= limits::max_gain * limits::max_gain))
            require(false, name + "gain", gain, "finite, with a magnitude up to ",
                    limits::max_gain);
}

void check_paths(const std::vector<Path>& paths)
{
    in_range("the number of paths", paths.size(), 1, limits::max_paths);
    for (size_t p = 0; p < paths.size(); ++p)
        if (!is_sound(paths[p]))
            check_path(paths[p], path_name(p));
    check_shape(paths, paths[0].rx, paths[0].tx, "the first path");
    for (size_t p = 0; p < paths.size(); ++p)
        if (paths[p].interpolator != paths[0].interpolator)
            require(false, path_name(p) + "interpolator", name_of(paths[p].interpolator),
                    name_of(paths[0].interpolator), ", like the first path's");
}

void check_paths(const std::vector<Path>& paths, double sample_rate_hz)
{
    check_rate("sample_rate_hz", sample_rate_hz);
    check_paths(paths);
    for (size_t p = 0; p < paths.size(); ++p)
        if (!(std::fabs(paths[p].doppler_hz) < sample_rate_hz / 2))
            require(false, path_name(p) + "doppler_hz", paths[p].doppler_hz,
                    "less than half the sample rate (", sample_rate_hz / 2, " Hz) from zero");
}

void check_shape(const std::vector<Path>& paths, int rx, int tx, const std::string& owner)
{
    for (size_t p = 0; p < paths.size(); ++p)
        if (paths[p].rx != rx || paths[p].tx != tx)
            require(false, path_name(p) + "gain", text(paths[p].rx, " x ", paths[p].tx), rx, " x ",
                    tx, " (receive x transmit), like ", owner);
}

void check_noise_power(double noise_power)
{
    require(noise_power >= 0 && noise_power <= limits::max_noise_power, "noise_power", noise_power,
            "from 0 to ", limits::max_noise_power);
}

} // namespace gr::mpdd::dsp
