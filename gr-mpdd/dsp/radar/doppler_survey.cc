#include "doppler_survey.h"

#include <algorithm>

namespace gr::mpdd::dsp {
namespace {

/// A peak between two steps loses at most 4% of its energy.
constexpr double steps_a_cell = 8, sure_ratio = 1.1;
/// In units of the noise: about what a detection needs, and what tells two lobes apart.
constexpr double detectable = 15, sure_difference = 12;
/// A very long span is surveyed less widely.
constexpr double most_terms = 1 << 25, most_steps = 1 << 20;

} // namespace

DopplerSurvey::DopplerSurvey(const Matrix& outputs,
                             const std::vector<uint64_t>& starts,
                             int symbols,
                             double noise)
    : d_step(1 / (steps_a_cell * (starts.back() + symbols))),
      d_noise(noise),
      d_energies(Eigen::VectorXd::Zero(1))
{
    const double count = outputs.size();
    if (!(outputs.squaredNorm() > noise * (count + 4 * std::sqrt(count))))
        return;
    // At one turn in a frame, the filter is blind.
    const Eigen::Index side = std::min({ 1 / (d_step * symbols), most_terms / count, most_steps });
    Vector terms(starts.size()), turns(starts.size());
    for (size_t k = 0; k < starts.size(); ++k) {
        turns[k] = std::polar(1.0, 2 * pi * d_step * starts[k]);
        terms[k] = std::polar(1 / std::sqrt(starts.size()), -2 * pi * d_step * side * starts[k]);
    }
    d_energies.setZero(2 * side + 1);
    for (double& energy : d_energies) {
        for (const auto& pair : outputs.colwise())
            energy += std::norm(terms.dot(pair));
        terms.array() *= turns.array();
    }
}

double DopplerSurvey::strongest() const { return d_energies.maxCoeff(); }

double DopplerSurvey::doppler() const
{
    Eigen::Index best = 0;
    d_energies.maxCoeff(&best);
    return (best - d_energies.size() / 2) * d_step;
}

bool DopplerSurvey::casts_ghosts(double fitted) const
{
    const Eigen::Index side = d_energies.size() / 2;
    const Eigen::Index half = std::min<double>(std::ceil(fitted / d_step), side);
    const double inside = d_energies.segment(side - half, 2 * half + 1).maxCoeff();
    return strongest() > sure_ratio * inside + sure_difference * d_noise &&
           inside > detectable * d_noise;
}

} // namespace gr::mpdd::dsp
