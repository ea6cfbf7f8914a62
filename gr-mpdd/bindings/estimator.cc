#include "arrays.h"

#include "blocks/estimator.h"
#include "blocks/pilots.h"
#include "dsp/burst/segment.h"
#include "dsp/detection/detectors.h"

namespace gr::mpdd {
namespace {

using SharedEstimator = Shared<dsp::Estimator>;
using Share = std::optional<double>;

/// The kernel and its block take the same arguments.
template <class Class, class Binding>
void define_estimator(Binding& binding)
{
    binding.def(py::init([](const dsp::Frame& frame, double sample_rate_hz, int64_t tx_streams,
                            int64_t rx_streams, const std::string& method, Share pilot_share) {
                    return std::make_shared<Class>(std::make_unique<dsp::Estimator>(
                        dsp::PilotLayout(frame, { tx_streams, method, pilot_share }), rx_streams,
                        sample_rate_hz));
                }),
                "frame"_a, "sample_rate_hz"_a = 1.0, "tx_streams"_a = 1, "rx_streams"_a = 1,
                "method"_a = dsp::estimator_names[0], py::kw_only(), "pilot_share"_a = py::none());
}

/// For so many frames from index 0: the known symbols, the priors and the data's places.
py::tuple layout_of(SharedEstimator& self, py::ssize_t frames)
{
    dsp::PilotLayout& layout = self.kernel().layout();
    const py::ssize_t tx = layout.streams(), size = layout.frame().symbols();
    Array<dsp::Sample> sent(Shape{ frames, tx, size });
    Array<float> priors(Shape{ frames, tx, size * layout.frame().constellation().bits() });
    Array<int> places(Shape{ frames, self.alone([&] { return layout.data_symbols(); }) });
    dsp::Sample* symbol = sent.mutable_data();
    float* prior = priors.mutable_data();
    int* place = places.mutable_data();
    self.alone([&] {
        for (uint32_t index = 0; index < frames; ++index) {
            const dsp::PilotLayout::Known& known = layout.known(index);
            symbol = std::copy(known.sent.begin(), known.sent.end(), symbol);
            prior = std::copy(known.priors.begin(), known.priors.end(), prior);
            place = std::copy(known.data_places.begin(), known.data_places.end(), place);
        }
    });
    return py::make_tuple(sent, priors, places);
}

/// From y of (Nr, frames, N): the frames for the detector, and each CSI with its first frame.
/// `priors` are shaped as those of `layout_of`.
py::tuple estimate_frames(SharedEstimator& self,
                          const Array<dsp::Sample>& y,
                          const py::object& frame_starts,
                          const std::optional<Array<float>>& priors)
{
    dsp::Estimator& kernel = self.kernel();
    const int size = kernel.layout().frame().symbols();
    require_shape(y.ndim() == 3 && y.shape(0) == kernel.rx() && y.shape(2) == size, "y", y, "(",
                  kernel.rx(), ", frames, ", size, ")");
    const size_t frames = y.shape(1);
    const std::vector<uint64_t> starts = starts_of(frame_starts, frames);
    for (const uint64_t start : starts)
        dsp::Estimator::check_start(start);
    const py::ssize_t tx = kernel.layout().streams();
    const py::ssize_t bits = size * kernel.layout().frame().constellation().bits();
    if (priors)
        require_shape(shape_of(*priors) == Shape{ y.shape(1), tx, bits }, "priors", *priors, "(",
                      frames, ", ", tx, ", ", bits, ")");
    Array<dsp::Sample> result(shape_of(y));
    auto in = streams_of(y.data(), y.size(), kernel.rx());
    const auto out = streams_of(result.mutable_data(), result.size(), kernel.rx());
    std::vector<std::pair<uint32_t, dsp::ChannelState>> states;
    self.alone([&] {
        for (uint32_t index = 0; index < frames; ++index) {
            std::vector<float> known;
            if (priors)
                known.assign(priors->data(index), priors->data(index) + tx * bits);
            kernel.push(in.data(), starts[index], index, std::move(known));
            for (const dsp::Sample*& stream : in)
                stream += size;
            if (index + 1 == frames)
                kernel.finish();
            while (kernel.has_next()) {
                dsp::Estimator::Estimated frame = kernel.next();
                for (int r = 0; r < kernel.rx(); ++r)
                    std::copy_n(&frame.symbols[r * size], size,
                                out[r] + size_t{ frame.index } * size);
                if (frame.csi)
                    states.emplace_back(frame.index, std::move(*frame.csi));
            }
        }
    });
    return py::make_tuple(result, states);
}

/// What a sweep needs to hold a burst's estimate against the true channel.
void bind_burst_estimates(py::module_& module)
{
    module.attr("ROLL_OFF") = dsp::BurstFormat::roll_off;
    module.def("samples_before_frames", [](const dsp::BurstFormat& format) {
        return dsp::BurstFormat::pulse_reach + 2 * format.chirp_samples();
    });
    module.def("estimate_of", [](const dsp::Segment& segment) {
        std::vector<std::array<double, 3>> timings;
        for (const dsp::Timing& timing : segment.timings)
            timings.push_back({ timing.origin + timing.position, timing.step, timing.frequency });
        return py::make_tuple(
            dsp::ChannelState(segment.csi), segment.starts, timings,
            Array<dsp::Sample>(segment.corrections.size(), segment.corrections.data()));
    });
}

} // namespace

void bind_estimator(py::module_& module)
{
    module.attr("ESTIMATORS") = dsp::estimator_names;
    using dsp::ChannelState;
    py::class_<ChannelState>(module, "ChannelState")
        .def_property_readonly("paths", [](const ChannelState& self) { return self.paths; })
        .def_readonly("reference_sample", &ChannelState::reference_sample)
        .def_readonly("noise_power", &ChannelState::noise_power);
    bind_burst_estimates(module);

    py::class_<SharedEstimator, std::shared_ptr<SharedEstimator>> kernel(module, "Estimator");
    define_estimator<SharedEstimator>(kernel);
    kernel.def("layout", &layout_of).def("estimate", &estimate_frames);

    auto block = bind_block<estimator>(
        module, "estimator",
        R"(Estimates the channel from the pilots of `pilot_inserter`: Nr ports in, Nr out.

Demodulated frames go in, and come out with the tags `mpdd_csi` and `mpdd_priors` for a detector.

method: "iterative" for any waveform, "embedded" for OTFS and AFDM, or "comb" for OFDM.
pilot_share: the pilots' share of each frame, 0.2 by default. An embedded pilot takes none.)");
    define_estimator<estimator>(block);

    bind_block<pilot_inserter>(module, "pilot_inserter",
                               "Data symbols in, frames with the pilots of `estimator` out; one "
                               "port a stream.")
        .def(py::init([](const dsp::Frame& frame, int64_t streams, const std::string& method,
                         Share pilot_share) {
                 return std::make_shared<pilot_inserter>(
                     dsp::PilotLayout(frame, { streams, method, pilot_share }));
             }),
             "frame"_a, "streams"_a = 1, "method"_a = dsp::estimator_names[0], py::kw_only(),
             "pilot_share"_a = py::none())
        .def("data_symbols", &pilot_inserter::data_symbols, "In each stream of a frame.");
    bind_block<pilot_remover>(module, "pilot_remover",
                              "A detector's output in, the data's part of it out; one port a "
                              "stream. `output` is the detector's.")
        .def(py::init([](const dsp::Frame& frame, int64_t streams, const std::string& method,
                         const std::string& output, Share pilot_share) {
                 return std::make_shared<pilot_remover>(
                     dsp::PilotLayout(frame, { streams, method, pilot_share }),
                     static_cast<dsp::Output>(dsp::choice("output", output, dsp::output_names)));
             }),
             "frame"_a, "streams"_a = 1, "method"_a = dsp::estimator_names[0], "output"_a = "bits",
             py::kw_only(), "pilot_share"_a = py::none());
}

} // namespace gr::mpdd
