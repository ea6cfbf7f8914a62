#include "bindings.h"

#include "blocks/radar.h"
#include "blocks/radar_sink.h"
#include "blocks/radar_source.h"

namespace gr::mpdd {

void bind_radar_transceiver(py::module_& module)
{
    bind_block<radar_source>(module, "radar_source", "The sending half of `radar_transceiver`.")
        .def(py::init<const dsp::BurstFormat&, double>());
    bind_block<radar_sink>(module, "radar_sink",
                           "The receiving half of `radar_transceiver`, with a radar's options.")
        .def(py::init([](const dsp::BurstFormat& format, const radar& like, int64_t rx_streams,
                         double spread, double max_offset_hz, bool every_frame) {
            return std::make_shared<radar_sink>(
                format, like.kernel().options(),
                dsp::RadarReceiver::Options{ rx_streams, spread, max_offset_hz }, every_frame);
        }))
        .def("status", &radar_sink::status);
}

} // namespace gr::mpdd
