#include "arrays.h"

#include "dsp/detection/error_floor.h"
#include "dsp/detection/effective_channel.h"
#include "dsp/core/taps.h"
#include <list>

namespace gr::mpdd {
namespace {

using dsp::Frame;
using dsp::Sample;
using Paths = std::vector<dsp::Path>;

using WithoutGil = py::call_guard<py::gil_scoped_release>;

/// Planning the FFT and the chirps costs more than a frame does, so each thread keeps its latest
/// modems: enough to compare all waveforms in turn.
dsp::Modem& modem_for(const Frame& frame)
{
    constexpr size_t most_kept = 8;
    const auto key = std::make_tuple(frame.waveform(), frame.symbols(), frame.prefix(),
                                     frame.advance(), frame.doppler_bins(), frame.c1(), frame.c2());
    thread_local std::list<std::pair<decltype(key), dsp::Modem>> kept;
    const auto found =
        std::find_if(kept.begin(), kept.end(), [&](const auto& each) { return each.first == key; });
    if (found == kept.end())
        kept.emplace_front(key, frame);
    else
        kept.splice(kept.begin(), kept, found);
    if (kept.size() > most_kept)
        kept.pop_back();
    return kept.front().second;
}

/// Runs a Modem's method over every frame along the last axis.
template <class Method>
py::array transform(
    const Frame& frame, Method method, const char* name, const Array<Sample>& in, int from, int to)
{
    Shape shape = shape_of(in);
    require_shape(!shape.empty() && shape.back() % from == 0, name, in,
                  "whole frames along the last axis: a multiple of ", from);
    shape.back() = shape.back() / from * to;
    Array<Sample> out(shape);
    const py::ssize_t frames = in.size() / from;
    const Sample* source = in.data();
    Sample* target = out.mutable_data();
    {
        const py::gil_scoped_release release;
        dsp::Modem& modem = modem_for(frame);
        for (py::ssize_t i = 0; i < frames; ++i)
            (modem.*method)(source + i * from, target + i * to);
    }
    return std::move(out);
}

py::array effective_channel(const Frame& frame,
                            const Paths& paths,
                            double sample_rate_hz,
                            const py::object& start_sample)
{
    const uint64_t start = count_of(start_sample, "start_sample");
    auto matrix = std::make_unique<std::vector<Sample>>();
    {
        const py::gil_scoped_release release;
        *matrix = dsp::effective_channel(frame, paths, sample_rate_hz, start);
    }
    return array_of(std::move(matrix),
                    { paths[0].rx * frame.symbols(), paths[0].tx * frame.symbols() });
}

using Channel = Shared<dsp::Channel>;
using Detector = Shared<dsp::Detector>;

py::array process(Channel& self, const Array<Sample>& x)
{
    dsp::Channel& kernel = self.kernel();
    require_shape(x.ndim() == 2 ? x.shape(0) == kernel.tx() : x.ndim() == 1 && kernel.tx() == 1,
                  "x", x, "(", kernel.tx(), ", samples)", kernel.tx() == 1 ? " or (samples,)" : "");
    const py::ssize_t count = x.size() / kernel.tx();
    Array<Sample> y(x.ndim() == 1 && kernel.rx() == 1 ? Shape{ count }
                                                      : Shape{ kernel.rx(), count });
    const auto in = streams_of(x.data(), x.size(), kernel.tx());
    const auto out = streams_of(y.mutable_data(), y.size(), kernel.rx());
    self.alone([&] { kernel.process(in.data(), out.data(), count); });
    return std::move(y);
}

void set_channel(Detector& self,
                 const Paths& paths,
                 double sample_rate_hz,
                 const Array<double>& noise_power,
                 const py::object& reference_sample)
{
    dsp::ChannelState state{ paths,
                             sample_rate_hz,
                             count_of(reference_sample, "reference_sample"),
                             { noise_power.data(), noise_power.data() + noise_power.size() } };
    if (noise_power.ndim() == 0)
        state.noise_power.assign(self.kernel().rx(), *noise_power.data());
    self.alone([&] { self.kernel().set_channel(state); });
}

py::array detect(Detector& self,
                 const Array<Sample>& y,
                 const py::object& frame_starts,
                 const std::optional<Array<float>>& priors)
{
    dsp::Detector& kernel = self.kernel();
    const int symbols = kernel.frame().symbols();
    if (!self.alone([&] { return kernel.has_channel(); }))
        throw std::invalid_argument("the detector has no channel; call set_channel first");
    Shape shape = shape_of(y);
    const bool has_streams = shape.size() == 3 || kernel.rx() > 1;
    require_shape(shape.size() > has_streams && shape.size() <= 3 && shape.back() == symbols &&
                      (!has_streams || shape[0] == kernel.rx()),
                  "y", y, "(", kernel.rx(), ", frames, ", symbols,
                  "); axes of length 1 may be left out");
    shape.back() = kernel.items_per_frame();
    if (has_streams)
        shape[0] = kernel.tx();
    else if (kernel.tx() > 1)
        shape.insert(shape.begin(), kernel.tx());

    const size_t frames = y.size() / kernel.rx() / symbols;
    std::vector<uint64_t> starts(frames);
    for (size_t k = 0; k < frames; ++k)
        starts[k] = kernel.frame().prefix() + k * kernel.frame().samples();
    if (!frame_starts.is_none())
        starts = starts_of(frame_starts, frames);
    const char* types[] = { "uint8", "float32", "complex64" };
    py::array result(py::dtype(types[static_cast<int>(kernel.output())]), shape);
    const auto in = streams_of(y.data(), y.size(), kernel.rx());
    const auto bytes =
        streams_of(static_cast<char*>(result.mutable_data()), result.nbytes(), kernel.tx());
    const std::vector<void*> out(bytes.begin(), bytes.end());
    std::vector<const float*> known;
    if (priors) {
        shape.back() = symbols * kernel.frame().constellation().bits();
        require_shape(shape_of(*priors) == shape, "priors", *priors,
                      "that of the LLRs: y's frames for each sent stream, with ", shape.back(),
                      " along the last axis");
        known = streams_of(priors->data(), priors->size(), kernel.tx());
    }
    const size_t erased = self.alone([&] {
        return kernel.detect(in.data(), starts.data(), frames, priors ? known.data() : nullptr,
                             out.data());
    });
    if (erased > 0)
        warn(dsp::text(erased, " of ", frames,
                       " frames hold NaN or overflow, and came out as zeros"));
    return result;
}

} // namespace

void bind_kernels(py::module_& module)
{
    module.def(
        "modulate",
        [](const Frame& frame, const Array<Sample>& x) {
            return transform(frame, &dsp::Modem::modulate, "x", x, frame.symbols(),
                             frame.samples());
        },
        "frame"_a, "x"_a, "Turn each N symbols along the last axis into prefix + N samples.");
    module.def(
        "demodulate",
        [](const Frame& frame, const Array<Sample>& r) {
            return transform(frame, &dsp::Modem::demodulate, "r", r, frame.samples(),
                             frame.symbols());
        },
        "frame"_a, "r"_a, "Turn each prefix + N samples along the last axis into N symbols.");
    module.def("effective_channel", &effective_channel, "frame"_a, "paths"_a, "sample_rate_hz"_a,
               "start_sample"_a = 0,
               R"(The (Nr N) x (Nt N) matrix from a frame's sent symbols to its demodulated ones.

Streams are stacked. `start_sample` is the channel's count at the frame's first sample after the
prefix. What leaks in from neighbouring frames is left out.)");
    module.def(
        "taps",
        [](double delay_samples, const std::string& interpolator) {
            dsp::check_path({ delay_samples });
            const dsp::Taps taps =
                dsp::taps_of(delay_samples, dsp::interpolator_named(interpolator));
            return py::make_tuple(taps.first,
                                  Array<double>(taps.weights.size(), taps.weights.data()));
        },
        "delay_samples"_a, "interpolator"_a = "standard",
        "The emulator's (first, weights) for a delay: x(n - delay) = sum of weights[i] x[n - first "
        "- i].");
    module.def("leakage", &dsp::leakage, "frame"_a, "paths"_a, WithoutGil());
    module.def("frame_warnings", &dsp::frame_warnings, "frame"_a, "paths"_a, WithoutGil());
    module.def(
        "floor_warning",
        [](const Frame& frame, const std::string& algorithm, const Paths& paths,
           double sample_rate_hz, double noise_power) {
            dsp::check_paths(paths, sample_rate_hz);
            return dsp::floor_warning(
                frame, algorithm,
                { paths, sample_rate_hz, 0, std::vector(paths[0].rx, noise_power) });
        },
        "frame"_a, "algorithm"_a, "paths"_a, "sample_rate_hz"_a, "noise_power"_a, WithoutGil());

    py::class_<dsp::Change>(module, "Change")
        .def(py::init<std::optional<Paths>, uint64_t, std::optional<double>,
                      std::optional<uint64_t>, std::vector<double>, std::optional<double>>(),
             "paths"_a = py::none(), "reference_sample"_a = 0, "noise_power"_a = py::none(),
             "at_sample"_a = py::none(), "delay_drifts"_a = std::vector<double>(),
             "signal_power"_a = py::none())
        .def_readonly("paths", &dsp::Change::paths)
        .def_readonly("reference_sample", &dsp::Change::reference_sample)
        .def_readonly("noise_power", &dsp::Change::noise_power);
    py::class_<dsp::Course>(module, "Course")
        .def(py::init<std::deque<dsp::Change>, std::optional<uint64_t>>(), "changes"_a, "until"_a);

    py::class_<Channel, std::shared_ptr<Channel>> channel(
        module, "Channel", "The kernel of `mpdd.channel`, with the same arguments, on arrays.");
    define_channel<Channel>(channel);
    channel.def("process", &process, "x"_a,
                "The next output, (Nr, samples), for x of (Nt, samples). Plain vectors serve for "
                "one antenna.");

    py::class_<Detector, std::shared_ptr<Detector>> detector(
        module, "Detector", "The kernel of `mpdd.detector`, with the same arguments, on arrays.");
    define_detector<Detector>(detector);
    detector
        .def("set_channel", &set_channel, "paths"_a, "sample_rate_hz"_a, "noise_power"_a = 0.0,
             "reference_sample"_a = 0,
             "Give what `mpdd_csi` would. `noise_power` is a number, or one for each received "
             "stream.")
        .def(
            "detect", &detect, "y"_a, "frame_starts"_a = py::none(), "priors"_a = py::none(),
            R"(Detect y of (Nr, frames, N), and return (Nt, frames, items). Leading axes are optional.

`frame_starts` has the channel's count at each frame's first sample after the prefix. The default
is frames back to back from sample 0, with no latency.

`priors` has an a-priori LLR for each bit, in the shape that LLRs come out in: infinite for a known
bit, and 0 where nothing is known.)");
}

} // namespace gr::mpdd
