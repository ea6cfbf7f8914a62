#include "packet_frames.h"

#include "../core/checks.h"

namespace gr::mpdd::dsp {

std::string PacketFrames::signal_of(const Frame& frame, double sample_rate_hz)
{
    const std::string own =
        frame.waveform() == Waveform::afdm   ? text(" (c1 ", frame.c1(), ", c2 ", frame.c2(), ")")
        : frame.waveform() == Waveform::otfs ? text(" (", frame.doppler_bins(), " Doppler bins)")
                                             : "";
    return text(frame.waveform_name(), " ", frame.symbols(), "+", frame.prefix(), own, " at ",
                sample_rate_hz, " Hz");
}

} // namespace gr::mpdd::dsp
