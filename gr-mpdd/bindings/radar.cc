#include "arrays.h"

#include "blocks/radar.h"
#include <algorithm>

namespace gr::mpdd {
namespace {

using dsp::Frame;
using dsp::RadarOptions;
using dsp::Sample;
using dsp::Target;
using Axis = std::optional<std::vector<double>>;

/// The kernel, and what its last estimate left.
struct Radar : Shared<dsp::Radar>
{
    using Shared::Shared;
    dsp::RadarResult last;
    Shape grid{ 0, 0, 1, 1 }; ///< ranges, velocities, rx, tx
};

using Positions = std::optional<Array<double>>;
using Weights = std::optional<std::vector<std::vector<dsp::Complex>>>;

std::optional<dsp::AntennaArray> array_of(const std::string& end,
                                          const Positions& positions,
                                          const Weights& weights,
                                          const Axis& dwells)
{
    if (!positions) {
        if (weights || dwells)
            throw std::invalid_argument((weights ? end + "_weights" : "dwell_starts") + " needs " +
                                        end + "_positions_wl");
        return std::nullopt;
    }
    const bool planar = positions->ndim() == 2 && positions->shape(1) == 2;
    require_shape(planar || positions->ndim() == 1, (end + "_positions_wl").c_str(), *positions,
                  "(elements,) along x, or (elements, 2) for x and z");
    dsp::AntennaArray array{ {},
                             weights.value_or(Weights::value_type()),
                             dwells.value_or(Axis::value_type()) };
    for (py::ssize_t e = 0; e < positions->shape(0); ++e)
        array.positions_wl.push_back(
            { positions->data()[e * (1 + planar)], planar ? positions->data()[2 * e + 1] : 0 });
    return array;
}

/// Gives the kernel and the block the same arguments, and the block its own after them.
template <class... Own, class Binding, class Make, class... Names>
void define_radar(Binding& binding, Make make, Names... own)
{
    const RadarOptions usual;
    binding.def(
        py::init([make](const Frame& frame, double sample_rate_hz, double carrier_hz,
                        std::optional<double> max_range_m, std::optional<double> max_speed_mps,
                        Axis ranges_m, Axis velocities_mps, int64_t frames, bool refine,
                        double false_alarm, std::optional<int64_t> targets, int64_t max_targets,
                        const std::variant<std::string, std::vector<dsp::Complex>>& pulse,
                        int64_t pulse_oversampling, double loop_delay_samples,
                        const std::string& remove, int64_t iterations, double damping,
                        const Positions& rx_positions_wl, const Positions& tx_positions_wl,
                        const Weights& rx_weights, const Weights& tx_weights,
                        const Axis& dwell_starts, Own... rest) {
            RadarOptions options{
                sample_rate_hz, carrier_hz, max_range_m, max_speed_mps,      ranges_m,
                velocities_mps, frames,     refine,      false_alarm,        targets,
                max_targets,    {},         {},          pulse_oversampling, loop_delay_samples,
                remove,         iterations, damping
            };
            if (pulse.index() == 0)
                options.pulse = std::get<0>(pulse);
            else
                options.pulse_values = std::get<1>(pulse);
            options.rx_array = array_of("rx", rx_positions_wl, rx_weights, dwell_starts);
            options.tx_array = array_of("tx", tx_positions_wl, tx_weights, std::nullopt);
            return make(frame, options, rest...);
        }),
        "frame"_a, "sample_rate_hz"_a, "carrier_hz"_a, "max_range_m"_a = py::none(),
        "max_speed_mps"_a = py::none(), py::kw_only(), "ranges_m"_a = py::none(),
        "velocities_mps"_a = py::none(), "frames"_a = usual.frames, "refine"_a = usual.refine,
        "false_alarm"_a = usual.false_alarm, "targets"_a = py::none(),
        "max_targets"_a = usual.max_targets, "pulse"_a = usual.pulse,
        "pulse_oversampling"_a = usual.pulse_oversampling,
        "loop_delay_samples"_a = usual.loop_delay_samples, "remove"_a = usual.remove,
        "iterations"_a = usual.iterations, "damping"_a = usual.damping,
        "rx_positions_wl"_a = py::none(), "tx_positions_wl"_a = py::none(),
        "rx_weights"_a = py::none(), "tx_weights"_a = py::none(), "dwell_starts"_a = py::none(),
        own...);
}

/// `read(self, call)` returns `call(kernel)`, once that is safe.
template <class Class, class Binding, class Read>
void define_grid(Binding& binding, Read read)
{
    const auto axis = [read](auto getter) {
        return [=](Class& self) {
            const std::vector<double> values = read(self, std::mem_fn(getter));
            return Array<double>(values.size(), values.data());
        };
    };
    binding.def_property_readonly("ranges_m", axis(&dsp::Radar::ranges_m), "The grid's ranges.")
        .def_property_readonly("velocities_mps", axis(&dsp::Radar::velocities_mps),
                               "The grid's velocities.")
        .def_property_readonly("azimuths_deg", axis(&dsp::Radar::azimuths_deg),
                               "Those of the range-angle map; empty if it measures no azimuth.")
        .def_property_readonly(
            "blind_speed_mps",
            [read](Class& self) { return read(self, std::mem_fn(&dsp::Radar::blind_speed_mps)); },
            "Under this speed, removal costs a target over 3 dB. 0 without removal.")
        .def(
            "removal_loss_db",
            [read](Class& self, double velocity) {
                return read(self, [=](const dsp::Radar& kernel) {
                    return kernel.removal_loss_db(velocity);
                });
            },
            "velocity_mps"_a, "What removal costs a target of this velocity.");
}

std::vector<Target> estimate(Radar& self,
                             const Array<Sample>& x,
                             const Array<Sample>& y,
                             std::optional<double> noise_power,
                             const py::object& frame_starts)
{
    dsp::Radar& kernel = self.kernel();
    const int symbols = kernel.frame().symbols();
    require_shape(x.ndim() >= 1 && x.ndim() <= 3 && x.size() > 0 &&
                      x.shape(x.ndim() - 1) == symbols,
                  "x", x, "(streams, frames, ", symbols, "); leading axes are optional");
    const py::ssize_t frames = x.ndim() > 1 ? x.shape(x.ndim() - 2) : 1, length = frames * symbols;
    require_shape(y.ndim() >= 1 && y.ndim() <= 3 && y.shape(y.ndim() - 1) == symbols &&
                      (y.ndim() > 1 ? y.shape(y.ndim() - 2) : 1) == frames,
                  "y", y, "(streams, ", frames, ", ", symbols, "), with the frames of x");
    const py::ssize_t tx = x.size() / length, rx = y.size() / length;
    const std::vector<uint64_t> starts =
        frame_starts.is_none() ? kernel.back_to_back(frames) : starts_of(frame_starts, frames);

    Shape grid;
    dsp::RadarResult result = self.alone([&] {
        dsp::RadarResult found = kernel.estimate(x.data(), y.data(), tx, rx, starts, noise_power);
        grid = { static_cast<py::ssize_t>(kernel.ranges_m().size()),
                 static_cast<py::ssize_t>(kernel.velocities_mps().size()), rx, tx };
        return found;
    });
    self.last = result;
    self.grid = grid;
    if (!result.usable)
        warn("the frames are all zeros or hold NaN, so they give no targets");
    if (result.at_max_targets)
        warn(kernel.max_targets_warning());
    return result.targets;
}

py::object cell_gains(const Radar& self)
{
    if (!self.last.usable)
        return py::none();
    Array<dsp::Complex> gains(self.grid);
    std::fill_n(gains.mutable_data(), gains.size(), 0);
    for (const auto& [cell, gain] : self.last.cell_gains)
        std::copy(gain.begin(), gain.end(), gains.mutable_data() + cell * gain.size());
    return std::move(gains);
}

} // namespace

std::optional<dsp::AntennaArray> antennas_at(const std::string& end, const Positions& positions)
{
    return array_of(end, positions, std::nullopt, std::nullopt);
}

void bind_radar(py::module_& module)
{
    py::class_<Target>(
        module, "Target",
        "What a radar found. Velocity is positive when closing; `snr_db` is that of one sample.")
        .def_readonly("range_m", &Target::range_m)
        .def_readonly("velocity_mps", &Target::velocity_mps)
        .def_readonly("range_std_m", &Target::range_std_m)
        .def_readonly("velocity_std_mps", &Target::velocity_std_mps)
        .def_readonly("snr_db", &Target::snr_db)
        .def_readonly("azimuth_deg", &Target::azimuth_deg)
        .def_readonly("elevation_deg", &Target::elevation_deg)
        .def_readonly("azimuth_std_deg", &Target::azimuth_std_deg)
        .def_readonly("elevation_std_deg", &Target::elevation_std_deg)
        .def_property_readonly("delay_samples",
                               [](const Target& self) { return self.path.delay_samples; })
        .def_property_readonly("doppler_hz",
                               [](const Target& self) { return self.path.doppler_hz; })
        .def_property_readonly(
            "gain",
            [](const Target& self) { return py::cast(self.path).attr("gain").cast<py::object>(); })
        .def("__repr__", [](const Target& self) {
            const auto angle = [](const char* form, std::optional<double> degrees) {
                return degrees ? py::str(form).format(*degrees) : py::str();
            };
            return py::str("<Target at {:.2f} m, {:+.2f} m/s, {}{}SNR {:.1f} dB>")
                .format(self.range_m, self.velocity_mps,
                        angle("azimuth {:+.1f}, ", self.azimuth_deg),
                        angle("elevation {:.1f}, ", self.elevation_deg), self.snr_db);
        });

    py::class_<Radar, std::shared_ptr<Radar>> kernel(
        module, "Radar",
        R"(Finds targets in the echo of known frames: PDA on a grid, then a maximum-likelihood fit.

max_range_m, max_speed_mps: what the grid covers; or give its ranges_m and velocities_mps.
frames: how many frames are integrated coherently. `estimate` takes as many as it is given.
refine: False stops at PDA's cells.
false_alarm: the chance that noise alone gives a target in one estimate.
targets: how many there are, if that is known.
pulse: "emulator", "ideal", "auto" for the better of those, or the values of a given one.
loop_delay_samples: the delay of a target at range 0.
remove: "none", the direct "leakage", or all static "clutter".
rx_positions_wl, tx_positions_wl: the antennas' places, as x or (x, z), to estimate angles. Give
    both for a virtual array.
rx_weights, tx_weights: (streams, elements), where a stream is not just one antenna.
dwell_starts: for a scan, the sample at which each received stream was taken.)");
    define_radar(kernel, [](const Frame& frame, const RadarOptions& options) {
        auto made = std::make_unique<dsp::Radar>(frame, options);
        if (const std::string warning = made->angles_warning(); !warning.empty())
            warn(warning);
        return std::make_shared<Radar>(std::move(made));
    });
    define_grid<Radar>(kernel, [](Radar& self, auto call) {
        return self.alone([&] { return call(self.kernel()); });
    });
    kernel
        .def(
            "estimate", &estimate, "x"_a, "y"_a, "noise_power"_a = py::none(),
            "frame_starts"_a = py::none(),
            R"(The targets, strongest first, from sent x (Nt, frames, N) and received y (Nr, frames, N).

Leading axes are optional. `frame_starts` has each frame's first sample after the prefix; the
default is frames back to back from 0. Gains refer to sample 0 of that count.)")
        .def_property_readonly(
            "map_db",
            [](const Radar& self) -> py::object {
                if (!self.last.usable)
                    return py::none();
                return Array<float>(Shape{ self.grid[0], self.grid[1] }, self.last.map_db.data());
            },
            "The last estimate's matched-filter SNR: (ranges, velocities).")
        .def_property_readonly(
            "angle_map_db",
            [](const Radar& self) -> py::object {
                const std::vector<float>& map = self.last.angle_map_db;
                if (map.empty())
                    return py::none();
                const py::ssize_t size = map.size();
                return Array<float>(Shape{ self.grid[0], size / self.grid[0] }, map.data());
            },
            "The last estimate's beamformer SNR: (ranges, azimuths). None without azimuths.")
        .def_property_readonly("cell_gains", &cell_gains,
                               "PDA's last posterior means: (ranges, velocities, Nr, Nt).")
        .def_property_readonly(
            "noise_power",
            [](const Radar& self) {
                return self.last.usable ? std::optional(self.last.noise_power) : std::nullopt;
            },
            "The noise power that the last estimate used.");

    auto block = bind_block<radar>(
        module, "radar",
        R"(Sent symbols on Nt ports, then received ones on Nr; "targets", "map" and "angle_map" out.

It takes the arguments of `dsp.Radar`, and
noise_power: None learns it from each estimate.
every_frame: wait for each estimate, and so slow the stream, instead of skipping frames.)");
    define_radar<int64_t, int64_t, std::optional<double>, bool>(
        block, [](const auto&... all) { return std::make_shared<radar>(all...); },
        "tx_streams"_a = 1, "rx_streams"_a = 1, "noise_power"_a = py::none(),
        "every_frame"_a = false);
    define_grid<radar>(block, [](radar& self, auto call) { return call(self.kernel()); });
    block.def("set_noise_power", &radar::set_noise_power, "noise_power"_a)
        .def("processed_frames", &radar::processed_frames)
        .def("skipped_frames", &radar::skipped_frames);
}

} // namespace gr::mpdd
