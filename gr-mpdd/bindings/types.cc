#include "bindings.h"

#include "dsp/core/checks.h"
#include "dsp/core/size_limits.h"
#include "dsp/core/taps.h"
#include "dsp/waveform/modulations.h"
#include "dsp/waveform/waveforms.h"

namespace gr::mpdd {
namespace {

using dsp::Frame;
using dsp::Path;

/// A copy that refuses writes, which would otherwise be lost in silence.
py::array frozen(std::vector<py::ssize_t> shape, const std::vector<dsp::Complex>& values)
{
    Array<dsp::Complex> array(std::move(shape), values.data());
    array.attr("setflags")("write"_a = false);
    return std::move(array);
}

/// Equality, repr, copying and pickling, all from the arguments that would build the value again.
template <class Value>
void define_as_value(py::class_<Value>& binding, py::dict (*arguments)(const Value&))
{
    const auto shown = [=](const Value& self) {
        std::string parts;
        for (const auto& [key, value] : arguments(self))
            parts += dsp::text(parts.empty() ? "" : ", ", std::string(py::str(key)), "=",
                               std::string(py::repr(value)));
        return std::string(py::str(py::type::of<Value>().attr("__name__"))) + "(" + parts + ")";
    };
    binding.def("__repr__", shown)
        .def(
            "__eq__",
            [=](const Value& a, const Value& b) { return arguments(a).equal(arguments(b)); },
            py::is_operator())
        .def(py::pickle(
            [=](const Value& self) { return arguments(self); },
            [](const py::dict& state) { return py::cast<Value>(py::type::of<Value>()(**state)); }));
    binding.attr("__module__") = "gnuradio.mpdd";
}

py::dict frame_arguments(const Frame& frame)
{
    py::dict keys("waveform"_a = frame.waveform_name(), "symbols"_a = frame.symbols(),
                  "prefix"_a = frame.prefix(), "modulation"_a = frame.constellation().name(),
                  "advance"_a = frame.advance());
    // The default of c1 follows from it, so it always shows beside that.
    if (frame.entry().uses("c1") ||
        frame.max_doppler_bins() != dsp::FrameOptions().max_doppler_bins)
        keys["max_doppler_bins"] = frame.max_doppler_bins();
    const py::object bound = py::cast(frame);
    for (const std::string& key : frame.entry().own_keys)
        keys[key.c_str()] = bound.attr(key.c_str());
    return keys;
}

py::array gain_of(const Path& path) { return frozen({ path.rx, path.tx }, path.gain); }

py::dict path_arguments(const Path& path)
{
    py::dict keys("delay_samples"_a = path.delay_samples, "doppler_hz"_a = path.doppler_hz,
                  "gain"_a = gain_of(path).attr(path.gain.size() == 1 ? "item" : "tolist")());
    if (path.interpolator != dsp::Interpolator::standard)
        keys["interpolator"] = name_of(path.interpolator);
    return keys;
}

Path make_path(double delay_samples,
               double doppler_hz,
               const Array<dsp::Complex>& gain,
               const std::string& interpolator)
{
    dsp::require(gain.ndim() == 0 || gain.ndim() == 2, "gain's shape",
                 std::string(py::repr(gain.attr("shape"))),
                 "that of a number, or (receive antennas, transmit antennas)");
    const auto extent = [&](int axis) {
        return gain.ndim() ? static_cast<int>(gain.shape(axis)) : 1;
    };
    const Path path{ delay_samples,
                     doppler_hz,
                     extent(0),
                     extent(1),
                     { gain.data(), gain.data() + gain.size() },
                     dsp::interpolator_named(interpolator) };
    dsp::check_path(path);
    return path;
}

/// A property that is None unless the frame's waveform uses `key`.
template <class Value>
auto if_used(const char* key, Value (Frame::*getter)() const)
{
    return [=](const Frame& self) {
        return self.entry().uses(key) ? std::optional((self.*getter)()) : std::nullopt;
    };
}

} // namespace

void bind_types(py::module_& module)
{
    const dsp::FrameOptions usual;
    const std::string frame_doc =
        dsp::text("A waveform and its sizes. Both ends of a link take the same one.\n\nwaveform: ",
                  dsp::one_of(dsp::names_of(dsp::waveforms()), "\""), ".\nsymbols: N, from ",
                  dsp::limits::min_symbols, " to ", dsp::limits::max_symbols, R"(.
prefix: samples of cyclic prefix (CP), up to N. The default is 16, or N if that is less.
modulation: )",
                  dsp::one_of(dsp::modulation_names, "\""), R"(.
max_doppler_bins: the largest Doppler, in subcarrier spacings, that the packet receiver looks for.
c1, c2: AFDM's chirp rates. The defaults are
    c1 = (2 ceil(max_doppler_bins) + 3) / (2 N) and c2 = 1 / (pi N^2).
doppler_bins: OTFS's D, a divisor of N. The default is the largest up to the root of N.
advance: how many samples early the receive window starts, up to the prefix.)");
    py::class_<Frame> frame(module, "Frame", frame_doc.c_str());
    frame
        .def(
            py::init([](const std::string& waveform, int64_t symbols, std::optional<int64_t> prefix,
                        const std::string& modulation, double max_doppler_bins,
                        std::optional<double> c1, std::optional<double> c2,
                        std::optional<int64_t> doppler_bins, int64_t advance) {
                return Frame({ waveform, symbols, prefix, modulation, max_doppler_bins, c1, c2,
                               doppler_bins, advance });
            }),
            "waveform"_a = usual.waveform, "symbols"_a = usual.symbols, "prefix"_a = py::none(),
            "modulation"_a = usual.modulation, "max_doppler_bins"_a = usual.max_doppler_bins,
            py::kw_only(), "c1"_a = py::none(), "c2"_a = py::none(), "doppler_bins"_a = py::none(),
            "advance"_a = usual.advance)
        // Companion draws this on the canvas, where a field has room for some 20 characters.
        .def("__str__",
             [](const Frame& self) {
                 return py::str("{} {}+{} {}")
                     .format(self.waveform_name(), self.symbols(), self.prefix(),
                             self.constellation().name())
                     .attr("upper")();
             })
        .def_property_readonly("waveform", &Frame::waveform_name)
        .def_property_readonly("symbols", &Frame::symbols)
        .def_property_readonly("prefix", &Frame::prefix)
        .def_property_readonly("samples", &Frame::samples, "prefix + symbols")
        .def_property_readonly("advance", &Frame::advance)
        .def_property_readonly("max_doppler_bins", &Frame::max_doppler_bins)
        .def_property_readonly("c1", if_used("c1", &Frame::c1))
        .def_property_readonly("c2", if_used("c2", &Frame::c2))
        .def_property_readonly("doppler_bins", if_used("doppler_bins", &Frame::doppler_bins))
        .def_property_readonly("modulation",
                               [](const Frame& self) { return self.constellation().name(); })
        .def_property_readonly("bits_per_symbol",
                               [](const Frame& self) { return self.constellation().bits(); })
        .def_property_readonly(
            "points",
            [](const Frame& self) {
                return frozen({ 1 << self.constellation().bits() }, self.constellation().points());
            },
            "The constellation, indexed by its bits, first bit highest.");
    define_as_value(frame, frame_arguments);

    py::class_<Path> path(
        module, "Path",
        R"(One term of the channel: gain exp(j 2 pi doppler_hz n / Fs) x(n - delay_samples).

gain: a number, or an array of receive by transmit antennas. It reads back as an array.
interpolator: "standard" or "wide", the filter for a delay between samples.)");
    path.def(py::init(&make_path), "delay_samples"_a = 0.0, "doppler_hz"_a = 0.0, "gain"_a = 1.0,
             "interpolator"_a = "standard")
        .def_readonly("delay_samples", &Path::delay_samples)
        .def_readonly("doppler_hz", &Path::doppler_hz)
        .def_property_readonly("interpolator",
                               [](const Path& self) { return name_of(self.interpolator); })
        .def_property_readonly("gain", &gain_of);
    define_as_value(path, path_arguments);
}

} // namespace gr::mpdd
