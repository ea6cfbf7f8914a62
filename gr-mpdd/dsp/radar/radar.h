#pragma once

#include "../frame.h"
#include "../path.h"
#include "options.h"
#include <memory>

namespace gr::mpdd::dsp {

class Steering;

struct Target
{
    double range_m, velocity_mps;
    double range_std_m, velocity_std_mps; ///< from the Cramer-Rao lower bound (CRLB)
    double snr_db;                        ///< of one sample at one receive stream
    Path path;                            ///< without the loop's delay
    /// None where the antennas cannot tell. A line of antennas takes its target to be level with
    /// it.
    std::optional<double> azimuth_deg{}, elevation_deg{}, azimuth_std_deg{}, elevation_std_deg{};
};

struct RadarResult
{
    bool usable = false;         ///< false if a side was all zeros, or not finite
    std::vector<Target> targets; ///< strongest first
    std::vector<Target> outside; ///< fitted beyond the grid, and not to be reported
    bool at_max_targets = false; ///< so the echo may hold more
    double noise_power = 0;
    std::vector<float> map_db; ///< the matched filter's SNR, a row for each range
    /// The beamformer's SNR, with a row for each range and a column for each azimuth; or empty.
    std::vector<float> angle_map_db;
    /// PDA's posterior means, for the cells that it ran on: a cell's number and its rx by tx gain.
    std::vector<std::pair<size_t, std::vector<Complex>>> cell_gains;
};

/// Monostatic radar: range, velocity and angle estimation from the echo of known frames. Not for
/// two threads at once.
class Radar
{
public:
    /// The streams are those to prepare for; `estimate` takes any that suit the arrays.
    Radar(const Frame& frame,
          const RadarOptions& options,
          std::optional<int64_t> tx = {},
          std::optional<int64_t> rx = {});
    ~Radar();

    const Frame& frame() const { return d_frame; }
    const RadarOptions& options() const { return d_options; }

    /// Each stream has its frames back to back. `starts` has each frame's first sample after the
    /// cyclic prefix, and gains refer to sample 0 of that count.
    RadarResult estimate(const Sample* sent,
                         const Sample* received,
                         int64_t tx,
                         int64_t rx,
                         const std::vector<uint64_t>& starts,
                         std::optional<double> noise_power);

    // These follow the frames of the last estimate.
    std::vector<double> ranges_m() const;
    std::vector<double> velocities_mps() const;
    /// What removal costs a target of this velocity, at a range where it acts.
    double removal_loss_db(double velocity_mps) const;
    /// Under this speed it costs over 3 dB. 0 without removal.
    double blind_speed_mps() const;

    /// Those of the range-angle map; none if it measures no azimuth.
    std::vector<double> azimuths_deg() const;
    /// What to tell the user if arrays were given that can measure no angle; else empty.
    std::string angles_warning() const;

    /// What to tell the user of a result that is `at_max_targets`.
    std::string max_targets_warning() const;

    /// For frames that follow each other, from 0.
    std::vector<uint64_t> back_to_back(int64_t frames) const;

private:
    class Plan;
    void prepare(int64_t tx, int64_t rx, std::vector<uint64_t> starts);

    Frame d_frame;
    RadarOptions d_options;
    std::unique_ptr<Steering> d_steering;
    std::unique_ptr<Plan> d_plan;
};

} // namespace gr::mpdd::dsp
