#include "arrays.h"

#include "blocks/packet_radar.h"
#include "dsp/burst/resampler.h"

namespace gr::mpdd {
namespace {

/// The kernel, and what its last estimate left.
struct SharedPacketRadar : Shared<dsp::PacketRadar>
{
    using Shared::Shared;
    dsp::PacketRadarResult last;
};

/// Gives the kernel and the block the same arguments, and the block its own after them.
template <class... Own, class Binding, class Make, class... Names>
void define_packet_radar(Binding& binding, Make make, Names... own)
{
    const dsp::RadarOptions usual;
    binding.def(
        py::init([make](const dsp::Frame& frame, double sample_rate_hz, double carrier_hz,
                        std::optional<double> max_range_m, std::optional<double> max_speed_mps,
                        const std::string& remove, double false_alarm, int64_t max_targets,
                        std::optional<double> max_span_s,
                        const std::optional<Array<double>>& rx_positions_wl, Own... rest) {
            if (!max_speed_mps)
                throw std::invalid_argument("give max_speed_mps");
            dsp::RadarOptions options;
            options.sample_rate_hz = sample_rate_hz;
            options.carrier_hz = carrier_hz;
            options.max_range_m = max_range_m;
            options.max_speed_mps = max_speed_mps;
            options.remove = remove;
            options.false_alarm = false_alarm;
            options.max_targets = max_targets;
            options.pulse_values = dsp::Resampler::link_pulse(options.pulse_oversampling);
            options.rx_array = antennas_at("rx", rx_positions_wl);
            return make(std::make_unique<dsp::PacketRadar>(frame, options, max_span_s), rest...);
        }),
        "frame"_a, "sample_rate_hz"_a, "carrier_hz"_a, "max_range_m"_a = py::none(),
        "max_speed_mps"_a = py::none(), py::kw_only(), "remove"_a = "clutter",
        "false_alarm"_a = usual.false_alarm, "max_targets"_a = usual.max_targets,
        "max_span_s"_a = py::none(), "rx_positions_wl"_a = py::none(), own...);
}

std::vector<dsp::Target> estimate_from_packets(SharedPacketRadar& self, const py::iterable& packets)
{
    std::vector<std::shared_ptr<dsp::PacketFrames>> owners;
    dsp::PacketRadar::Packets given;
    for (const py::handle packet : packets) {
        const py::object frames = py::getattr(packet, "frames", py::none());
        if (!py::isinstance<dsp::PacketFrames>(frames))
            throw std::invalid_argument(
                "a packet has no frames; it must come from a dsp.Receiver with sensing=True");
        owners.push_back(frames.cast<std::shared_ptr<dsp::PacketFrames>>());
        given.push_back(owners.back().get());
    }
    const dsp::PacketRadarResult result = self.alone([&] { return self.kernel().estimate(given); });
    self.last = result;
    for (const auto& [cause, warning] : result.warnings)
        warn(warning);
    return result.targets;
}

} // namespace

void bind_packet_radar(py::module_& module)
{
    using Self = SharedPacketRadar;
    py::class_<dsp::PacketFrames, std::shared_ptr<dsp::PacketFrames>>(
        module, "PacketFrames", "A packet's sent symbols and received samples, for PacketRadar.");

    py::class_<Self, std::shared_ptr<Self>> kernel(
        module, "PacketRadar",
        R"(Finds targets in a receiver's decoded packets, and measures them from the direct path.

A range is half of a path's length beyond the direct one, and a velocity the rate at which it falls.
frame, sample_rate_hz: the receiver's.
max_range_m, max_speed_mps, false_alarm, max_targets, rx_positions_wl: as for `Radar`.
remove: all static "clutter", or only the direct path's "leakage".
max_span_s: the longest time that one estimate covers. None takes that in which the fastest target
    crosses a quarter of a range cell.)");
    define_packet_radar(kernel, [](std::unique_ptr<dsp::PacketRadar> made) {
        if (const std::string warning = made->radar().angles_warning(); !warning.empty())
            warn(warning);
        return std::make_shared<Self>(std::move(made));
    });
    const auto read = [](Self& self, auto getter) {
        return self.alone([&] { return (self.kernel().radar().*getter)(); });
    };
    const auto axis = [read](auto getter) {
        return [=](Self& self) {
            const std::vector<double> values = read(self, getter);
            return Array<double>(values.size(), values.data());
        };
    };
    const auto map = [read](std::vector<float> dsp::RadarResult::* member) {
        return [=](Self& self) -> py::object {
            const py::ssize_t rows = read(self, &dsp::Radar::ranges_m).size();
            const std::vector<float>& values = self.last.*member;
            const py::ssize_t size = values.size();
            return size ? Array<float>(Shape{ rows, size / rows }, values.data())
                        : py::object(py::none());
        };
    };
    kernel
        .def("estimate", &estimate_from_packets, "packets"_a,
             R"(The targets, strongest first, from packets of a `Receiver` with sensing=True.

Without a dominant direct path it warns, and returns none.)")
        .def_property_readonly("ranges_m", axis(&dsp::Radar::ranges_m), "The grid's ranges.")
        .def_property_readonly("velocities_mps", axis(&dsp::Radar::velocities_mps),
                               "The last map's velocities.")
        .def_property_readonly("azimuths_deg", axis(&dsp::Radar::azimuths_deg),
                               "Those of the range-angle map; empty if it measures no azimuth.")
        .def_property_readonly("map_db", map(&dsp::RadarResult::map_db),
                               "The last estimate's matched-filter SNR: (ranges, velocities).")
        .def_property_readonly("angle_map_db", map(&dsp::RadarResult::angle_map_db),
                               "The last estimate's beamformer SNR: (ranges, azimuths).")
        .def_property_readonly(
            "blind_speed_mps",
            [read](Self& self) { return read(self, &dsp::Radar::blind_speed_mps); },
            "Under this speed, clutter removal cost a target of the last estimate over 3 dB.")
        .def_property_readonly(
            "time_s", [](Self& self) { return self.last.time_s; },
            "The mean time of the last estimate's frames, from the stream's first sample.")
        .def_property_readonly(
            "max_span_s", [](Self& self) { return self.kernel().max_span_s(); },
            "The longest time that one estimate covers.");

    py::class_<packet_radar, gr::block, gr::basic_block, std::shared_ptr<packet_radar>> block(
        module, "packet_radar",
        R"(A receiver's "frames" in; the "targets", "map" and "angle_map" of `radar` out.

It takes the arguments of `dsp.PacketRadar`, and
packets: how many are integrated coherently, or fewer where max_span_s would be passed.)");
    define_packet_radar<int64_t>(
        block,
        [](std::unique_ptr<dsp::PacketRadar> made, int64_t packets) {
            return std::make_shared<packet_radar>(std::move(made), packets);
        },
        "packets"_a = 16);
    block.def("processed_frames", &packet_radar::processed_frames)
        .def("skipped_frames", &packet_radar::skipped_frames);
}

} // namespace gr::mpdd
