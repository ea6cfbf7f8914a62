#pragma once

#include "../estimation/algebra.h"
#include <cstdint>

namespace gr::mpdd::dsp {

/// A quick look at one lag's echoes, over far more Doppler shifts than a radar fits.
class DopplerSurvey
{
public:
    /// `outputs` are a matched filter's, with a row for each frame of `symbols`, and `noise` is
    /// the variance of one. The frames' `starts` rise from 0.
    DopplerSurvey(const Matrix& outputs,
                  const std::vector<uint64_t>& starts,
                  int symbols,
                  double noise);

    /// The energy of the strongest echo, as the filter sees it; 0 if the frames show only noise.
    double strongest() const;
    /// That echo's Doppler, in turns a sample.
    double doppler() const;
    /// Whether it is surely beyond this Doppler, with sidelobes within it that could be detected.
    bool casts_ghosts(double fitted) const;

private:
    double d_step, d_noise;
    Eigen::VectorXd d_energies; ///< with Doppler 0 in the middle
};

} // namespace gr::mpdd::dsp
