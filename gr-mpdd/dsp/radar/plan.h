#pragma once

#include "grid_estimate.h"
#include "search_grid.h"
#include "../estimation/model_order.h"
#include "radar.h"

namespace gr::mpdd::dsp {

enum class Removal
{
    none,
    leakage,
    clutter
};

/// Radar processing chain for one number of streams and one pattern of frames: clutter removal,
/// matched filter, PDA on the grid, and maximum-likelihood refinement off it.
class Radar::Plan
{
public:
    Plan(const Frame& frame,
         const RadarOptions& options,
         const Steering* steering,
         int tx,
         int rx,
         const std::vector<uint64_t>& starts);

    const Echo& echo() const { return d_echo; }
    const Grid& grid() const { return d_search_grid.grid; }
    Removal removal() const { return d_removal; }

    /// `first_sample` is what the count of `starts` lacks.
    RadarResult estimate(const Sample* sent,
                         const Sample* received,
                         uint64_t first_sample,
                         std::optional<double> noise_power);

private:
    /// A target in the echo's units.
    struct Found
    {
        Cell cell, deviation;
        std::vector<Complex> gain;
        bool reported = true; ///< one outside the grid is fitted only so that it leaves no ghosts
        bool has_direction = false;
    };

    std::pair<double, double> static_delays() const;
    double kept_share(double doppler) const;
    std::vector<Found> from_grid(const GridEstimate& coarse) const;
    std::vector<Found>
    refined(const GridEstimate& coarse, const PathFit& fit, std::optional<double>& noise);
    PathModel with_directions(const PathModel& cells,
                              const PathFit& fit,
                              const ModelOrderSelector& selector) const;
    std::vector<Found> paths_of(const PathModel& model, const PathFit& fit, double noise) const;
    void merge_unplaced(std::vector<Found>& found,
                        const PathModel& cells,
                        const PathFit& fit,
                        const PathModel& waves,
                        const PathFit& aimed,
                        double noise) const;
    void add_map_row(const Matrix& outputs, std::vector<float>& map) const;
    std::vector<Complex>
    unscaled(std::vector<Complex> gain, double doppler, uint64_t first_sample) const;
    Target target_of(const Found& found, double noise, uint64_t first_sample) const;

    const RadarOptions& d_options;
    const Steering* d_steering;
    Removal d_removal;
    std::vector<Pulse> d_pulses;
    SearchGrid d_search_grid;
    Echo d_echo;
    InterferenceSubspace d_interference;
    MatchedFilterBank d_map, d_proposals;
    std::vector<double> d_kept; ///< `kept_share` for each Doppler of the proposals
    double d_threshold;         ///< for a delay-Doppler cell
};

} // namespace gr::mpdd::dsp
