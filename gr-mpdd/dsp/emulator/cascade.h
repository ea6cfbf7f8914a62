#pragma once

#include "../path.h"

namespace gr::mpdd::dsp {

/// The CSI of two channels in series.
struct Cascade
{
    ChannelState state;
    /// The share of the received power that the paths miss. It is counted in the noise.
    double model_error;
};

/// Each pair of paths gives one, whose delays and Dopplers add and whose gains multiply. The first
/// channel's noise passes through the second, and is taken as white.
///
/// Two interpolators in a row differ at the band's edge from the one for the summed delay, and so
/// does one that meets a Doppler shift. Such a pair becomes a path for each tap of the second
/// interpolator, which is exact, unless that would pass the limit on paths.
///
/// Both references count the second channel's output samples, and so does the result's, which is
/// the second's. Throws std::invalid_argument if no CSI can describe the two.
Cascade cascade(const ChannelState& first, const ChannelState& second);

} // namespace gr::mpdd::dsp
