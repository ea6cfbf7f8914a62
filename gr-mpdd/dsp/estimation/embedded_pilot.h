#pragma once

#include "../frame.h"

namespace gr::mpdd::dsp {

/// Embedded-pilot channel estimation for OTFS and AFDM: one pilot for each stream, in a guard of
/// zeros. A tap of whole delay and whole Doppler moves the pilot to a cell of its own, and is
/// kept if that cell passes a threshold. The delays are those that the cyclic prefix holds.
///
/// OTFS's guard spans the Doppler axis, since a fractional Doppler spreads along all of it.
class EmbeddedPilot
{
public:
    /// Throws, with sizes that would work, if the guard leaves no room for data.
    EmbeddedPilot(const Frame& frame, int streams);

    /// The pilots' places count as guard too.
    bool is_guard(int symbol) const { return symbol % d_axis < d_guard; }
    int place(int stream) const { return (stream + 1) * d_span - 1; }
    /// A pilot has the energy of the whole guard, so that the frame's power stays.
    double amplitude() const;

    /// From one demodulated frame of finite symbols, with antennas stacked.
    ChannelState fit(const Sample* symbols, int rx, uint64_t start, double sample_rate_hz) const;

private:
    /// Where a tap of unit gain puts a stream's pilot, and by what it multiplies it.
    struct Cell
    {
        int symbol;
        Complex response;
    };
    Cell cell_of(int stream, int delay, int doppler) const;
    void lay_out_afdm();
    void lay_out_otfs();

    Frame d_frame;
    int d_streams;
    int d_delays, d_dopplers = 0;
    /// Along the axis on which delays move a pilot: its length, one pilot's echoes, and the guard.
    int d_axis = 0, d_span = 0, d_guard = 0;
};

} // namespace gr::mpdd::dsp
