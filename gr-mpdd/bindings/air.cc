#include "bindings.h"

#include "air/air.h"
#include "air/protocol.h"
#include "dsp/core/taps.h"

namespace gr::mpdd {

void bind_air(py::module_& module)
{
    using namespace air;
    using Names = std::vector<std::string>;
    py::class_<NodeSettings>(module, "AirNode")
        .def(
            py::init([](const std::string& name, int streams, uint64_t seed, double noise_power,
                        double tx_gain_db, double rx_gain_db,
                        const std::map<std::string, double>& impairments, const Names& tx_addresses,
                        const Names& rx_addresses, bool lockstep, bool awaited) {
                NodeSettings node{ name,         streams,    seed,   noise_power,
                                   tx_gain_db,   rx_gain_db, {},     tx_addresses,
                                   rx_addresses, lockstep,   awaited };
                for (const auto& [key, value] : impairments)
                    node.impairments.named(key) = value;
                return node;
            }));
    py::class_<LinkSettings>(module, "AirLink")
        .def(py::init<size_t, size_t, std::vector<dsp::Path>, std::shared_ptr<Lookahead>>());

    py::class_<Meter>(module, "AirMeter")
        .def_readonly("samples", &Meter::samples)
        .def_readonly("clipped", &Meter::clipped)
        .def_readonly("invalid", &Meter::invalid)
        .def_readonly("energy", &Meter::energy);
    py::class_<NodeStatus>(module, "AirNodeStatus")
        .def_property_readonly("state",
                               [](const NodeStatus& self) {
                                   constexpr std::array names{ "absent", "present", "paused" };
                                   return names[static_cast<int>(self.state)];
                               })
        .def_readonly("joins", &NodeStatus::joins)
        .def_readonly("joined_at", &NodeStatus::joined_at)
        .def_readonly("sent", &NodeStatus::sent)
        .def_readonly("heard", &NodeStatus::heard)
        .def_readonly("underflows", &NodeStatus::underflows)
        .def_readonly("overflows", &NodeStatus::overflows)
        .def_readonly("late_bursts", &NodeStatus::late_bursts)
        .def_readonly("bad_replies", &NodeStatus::bad_replies)
        .def_readonly("stalls", &NodeStatus::stalls);
    py::class_<AirStatus>(module, "AirStatus")
        .def_readonly("sample", &AirStatus::sample)
        .def_readonly("missed_deadlines", &AirStatus::missed_deadlines)
        .def_readonly("nodes", &AirStatus::nodes)
        .def_readonly("ended", &AirStatus::ended)
        .def_readonly("failure", &AirStatus::failure);

    py::class_<Air>(module, "Air")
        .def(py::init([](double sample_rate_hz, double carrier_hz,
                         const std::vector<NodeSettings>& nodes,
                         const std::vector<LinkSettings>& links, const std::string& folder,
                         std::optional<double> pace, double timeout_s,
                         std::optional<uint64_t> end_sample, std::map<size_t, int> recordings) {
            const int latency =
                links.empty() ? 0 : dsp::early_tap_count(links[0].paths.at(0).interpolator);
            return std::make_unique<Air>(AirSettings{ { sample_rate_hz, carrier_hz, latency },
                                                      folder,
                                                      pace,
                                                      timeout_s,
                                                      end_sample,
                                                      std::move(recordings) },
                                         nodes, links);
        }))
        .def("start", &Air::start)
        .def("stop", &Air::stop, py::call_guard<py::gil_scoped_release>())
        .def("status", &Air::status)
        .def("take_messages", &Air::take_messages)
        .def("scene", &Air::scene);

    module.def("air_folder", &wire::folder_of);
    module.def("check_private", &wire::check_private);
    module.attr("MAX_NODES") = wire::max_nodes;
    module.attr("MAX_NODE_NAME") = wire::max_name;
}

} // namespace gr::mpdd
