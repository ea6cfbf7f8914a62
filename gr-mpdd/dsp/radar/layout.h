#pragma once

#include "options.h"
#include "../estimation/search.h"

namespace gr::mpdd::dsp {

/// Where a radar looks, for frames that span a given time. Delays include the loop's.
struct Layout
{
    /// Throws, with a value that would work, if the options do not suit the frames.
    Layout(const Frame& frame, const RadarOptions& options, double span);

    Grid grid;     ///< PDA's and the map's
    Area asked;    ///< the grid's extent
    Area reported; ///< half a resolution cell more, so that an estimate at the edge may err
    Area fitted; ///< wider still, so that a target just outside is explained, and leaves no ghosts
    Grid proposals; ///< covers `fitted`, finely enough to start a fit from
};

} // namespace gr::mpdd::dsp
