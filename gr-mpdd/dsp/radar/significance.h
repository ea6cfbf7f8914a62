#pragma once

#include "nuisance.h"

namespace gr::mpdd::dsp {

/// The energy, in units of the noise power, that noise alone passes somewhere in the area with
/// probability `false_alarm`.
double detection_threshold(const Echo& echo, const Area& area, double false_alarm);

} // namespace gr::mpdd::dsp
