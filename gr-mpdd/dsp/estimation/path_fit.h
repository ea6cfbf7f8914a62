#pragma once

#include "matched_filter_bank.h"
#include "steering.h"
#include <memory>

namespace gr::mpdd::dsp {

/// Paths at given places, with their best gains, and all that a step from there needs.
struct PathModel
{
    std::vector<Cell> cells;
    const Pulse* pulse;
    Matrix gains; ///< a row for each path and sent stream, a column for each received stream
    Matrix residual;
    double cost; ///< the residual's energy
    /// Fisher's, in resolution cells: of all delays, then all Dopplers, then each axis's
    /// directions.
    Eigen::MatrixXd information;
    Eigen::VectorXd slope;
    Eigen::VectorXd unique; ///< for each path, the energy that no other's gain could take over
};

/// Joint maximum-likelihood (ML) estimation of a set number of paths in white noise, by variable
/// projection: Levenberg-Marquardt steps on delays and Dopplers, with least-squares gains at each.
/// With a `Steering`, each path has a direction too, which ties its gains together.
class PathFit
{
public:
    PathFit(Echo& echo,
            const InterferenceSubspace& interference,
            const SearchArea& area,
            const Steering* steering = nullptr);

    /// The noise that the fit cannot tell from its own model's errors.
    double noise_floor() const { return d_floor; }
    /// The dimensions that the model leaves to the residual.
    double freedom(const PathModel& model) const;

    /// Whether any is less than `cells` resolution cells from `place`, in delay and in Doppler.
    bool has_near(const std::vector<Cell>& others, Cell place, double cells) const;

    /// `rough` is good enough to compare models by, and bounds the time that a poor one takes.
    enum class Effort
    {
        rough,
        full
    };
    PathModel improved(PathModel model, Effort effort) const;
    /// About how far the cost would fall.
    static double promise(const PathModel& model);
    /// The model with the paths held where they are.
    PathModel evaluate(std::vector<Cell> cells, const Pulse& pulse) const;
    /// With one more path. Only it and its neighbours are fitted, so the time does not grow with
    /// the model. The result has just its cells, gains, residual and cost.
    PathModel with_local_fit(const PathModel& model, Cell cell) const;
    /// If that one path alone had another pulse.
    double cost_with_pulse(const PathModel& model, size_t path, const Pulse& pulse) const;
    /// The matched filter's outputs for the residual at that place, tx by rx.
    Matrix matched(const PathModel& model, Cell cell) const;
    /// The standard deviations of the Cramer-Rao lower bound (CRLB) at the model.
    std::vector<Cell> deviations(const PathModel& model, double noise) const;

private:
    Matrix echo_of(Cell cell, const Pulse& pulse) const;
    std::vector<Cell> moved(std::vector<Cell> cells, const Eigen::VectorXd& step) const;

    Echo& d_echo;
    const InterferenceSubspace& d_interference;
    SearchArea d_area;
    const Steering* d_steering;
    Matrix d_data;
    double d_floor;
    std::shared_ptr<Matrix> d_columns = std::make_shared<Matrix>(); ///< room for `evaluate`
};

} // namespace gr::mpdd::dsp
