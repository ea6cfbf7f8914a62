#pragma once

#include "steering.h"

namespace gr::mpdd::dsp {

/// Constant false alarm rate (CFAR) threshold: the energy, in units of the noise power, that noise
/// alone passes somewhere in the area with probability `false_alarm`. With a `steering` the search
/// is over its directions too.
double detection_threshold(const Echo& echo,
                           const SearchArea& area,
                           double false_alarm,
                           const Steering* steering = nullptr);

/// How many antennas with independent signals of equal power would give a sum of energies the same
/// upper tail as these columns do. It is fewer where their signals are correlated or unequal.
int independent_antennas(const View& samples);

} // namespace gr::mpdd::dsp
