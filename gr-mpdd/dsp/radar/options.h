#pragma once

#include "../core/types.h"
#include "../estimation/antenna_array.h"
#include "../estimation/pulse_values.h"
#include <optional>
#include <string>
#include <vector>

namespace gr::mpdd::dsp {

constexpr double light_mps = 299792458;

/// docs/radar.md explains each.
struct RadarOptions
{
    double sample_rate_hz = 0;
    double carrier_hz = 0;
    std::optional<double> max_range_m, max_speed_mps;
    std::optional<std::vector<double>> ranges_m, velocities_mps;
    int64_t frames = 1;
    bool refine = true;
    double false_alarm = 1e-4;
    std::optional<int64_t> targets;
    int64_t max_targets = 16;
    std::string pulse = "auto";
    std::optional<PulseValues> pulse_values; ///< takes the place of `pulse`
    int64_t pulse_oversampling = 16;
    double loop_delay_samples = 0;
    std::string remove = "none";
    int64_t iterations = 40;
    double damping = 0.5;
    std::optional<AntennaArray> rx_array{}, tx_array{};
    /// Gaps between the frames raise Doppler sidelobes, which can outdo their target on the grid.
    /// The fit then starts from its own, finer search.
    bool high_sidelobes = false;

    double metres_a_sample() const { return light_mps / (2 * sample_rate_hz); }
    /// The velocity whose Doppler is one turn a sample.
    double mps_a_turn() const { return light_mps * sample_rate_hz / (2 * carrier_hz); }
};

} // namespace gr::mpdd::dsp
