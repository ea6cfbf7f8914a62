#pragma once

#include "options.h"
#include "../estimation/matched_filter_bank.h"

namespace gr::mpdd::dsp {

/// Delay-Doppler search grid of a radar, for frames that span a given time. Delays include the
/// loop's.
struct SearchGrid
{
    /// Throws, with a value that would work, if the options do not suit the frames.
    SearchGrid(const Frame& frame, const RadarOptions& options, double span);

    Grid grid;           ///< PDA's and the map's
    SearchArea asked;    ///< the grid's extent
    SearchArea reported; ///< half a resolution cell more, so that an estimate at the edge may err
    SearchArea
        fitted; ///< wider still, so that a target just outside is explained, and leaves no ghosts
    Grid proposals; ///< covers `fitted`, finely enough to start a fit from
};

} // namespace gr::mpdd::dsp
