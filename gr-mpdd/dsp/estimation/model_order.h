#pragma once

#include "path_fit.h"
#include <functional>
#include <optional>

namespace gr::mpdd::dsp {

/// Model order selection by generalised likelihood ratio tests (GLRT): decides how many paths there
/// are, and which pulse they have. A path stays if it explains more energy than noise would; two
/// merge when one of them, after a new fit, does not.
class ModelOrderSelector
{
public:
    struct Options
    {
        std::optional<double> noise;
        double threshold; ///< of `detection_threshold`
        size_t least, most;
        /// While other paths are still missing they look like noise, so a path is let in on this
        /// lower level, and held to the threshold at the end.
        double trial;
    };
    /// The usual level for a trial. Noise alone gives about 1 for each of a path's free `gains`.
    static double trial_level(double threshold, int gains);
    /// The cell where one more path would explain most, and roughly how much.
    using Propose = std::function<std::pair<Cell, double>(const PathModel&)>;

    ModelOrderSelector(const PathFit& fit,
                       const std::vector<Pulse>& pulses,
                       const Options& options);

    /// Tries `hints` in order, and then whatever `propose` finds.
    PathModel find(const std::vector<Cell>& hints, const Propose& propose) const;
    /// Goes on from a model that already has paths.
    PathModel revise(PathModel model, const Propose& propose) const;

    /// The given noise power, unless the residual clearly holds more.
    double noise(const PathModel& model) const;

private:
    double evidence(double cost_without, const PathModel& with) const;
    PathModel fitted(std::vector<Cell> cells, const Pulse& pulse) const;
    bool has_room(const PathModel& model) const;
    bool try_adding(PathModel& model, Cell cell) const;
    bool try_adding_locally(PathModel& model,
                            Cell cell,
                            double energy,
                            std::optional<double> settled_cost) const;
    void choose_pulse(PathModel& model) const;
    bool try_dropping(PathModel& model) const;

    const PathFit& d_fit;
    const std::vector<Pulse>& d_pulses;
    Options d_options;
};

} // namespace gr::mpdd::dsp
