#pragma once

#include "dsp/channel.h"
#include "dsp/detector.h"
#include <gnuradio/block.h>
#include <pybind11/complex.h>
#include <pybind11/functional.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace gr::mpdd {

namespace py = pybind11;
using namespace py::literals;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

void bind_tables(py::module_& module);
void bind_types(py::module_& module);
void bind_kernels(py::module_& module);
void bind_blocks(py::module_& module);
void bind_radar(py::module_& module);
void bind_packet_radar(py::module_& module);
void bind_bursts(py::module_& module);
void bind_ldpc(py::module_& module);
void bind_estimator(py::module_& module);
void bind_impairments(py::module_& module);
void bind_radar_transceiver(py::module_& module);
void bind_air(py::module_& module);

/// A whole number from 0 to 2^64 - 1, or an error that names it.
uint64_t count_of(const py::object& value, const char* name);

inline std::optional<uint64_t> sample_of(const py::object& at_sample)
{
    return at_sample.is_none() ? std::nullopt : std::optional(count_of(at_sample, "at_sample"));
}

template <class Block>
auto bind_block(py::module_& module, const char* name, const char* doc)
{
    py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>> binding(module, name,
                                                                                  doc);
    binding.def(
        "failure", [](const Block& self) { return self.failure(); },
        "Why the block ended its stream early; empty if it did not.");
    return binding;
}

/// A kernel and its block take the same arguments, so these give both their constructors and
/// setters. `Class` is built from a pointer to the kernel, and returns it from `kernel()`.
template <class Class, class Binding>
void define_channel(Binding& binding)
{
    using Paths = std::vector<dsp::Path>;
    binding
        .def(py::init([](const Paths& paths, double sample_rate_hz, double noise_power,
                         const py::object& seed, std::optional<bool> fractional,
                         const py::object& start_sample, const py::object& lead_samples) {
                 return std::make_shared<Class>(std::make_unique<dsp::Channel>(
                     paths, sample_rate_hz, noise_power, count_of(seed, "seed"), fractional,
                     count_of(start_sample, "start_sample"),
                     count_of(lead_samples, "lead_samples")));
             }),
             "paths"_a, "sample_rate_hz"_a, "noise_power"_a = 0.0, "seed"_a = 0,
             "fractional"_a = py::none(), "start_sample"_a = 0, "lead_samples"_a = 0)
        .def(
            "latency_samples", [](Class& self) { return self.kernel().latency_samples(); },
            "The fixed delay that fractional delays need, if there are any, plus `lead_samples`.")
        .def(
            "set_paths",
            [](Class& self, const Paths& paths, const py::object& at_sample,
               const py::object& reference_sample) {
                self.kernel().schedule({ paths,
                                         count_of(reference_sample, "reference_sample"),
                                         {},
                                         sample_of(at_sample) });
            },
            "paths"_a, "at_sample"_a = py::none(), "reference_sample"_a = 0,
            "Replace the paths from output sample `at_sample`, or at once. Their gains are those "
            "at `reference_sample`.")
        .def(
            "set_noise_power",
            [](Class& self, double noise_power, const py::object& at_sample) {
                self.kernel().schedule({ {}, 0, noise_power, sample_of(at_sample) });
            },
            "noise_power"_a, "at_sample"_a = py::none(),
            "Set the variance of the noise at each output, from `at_sample` or at once.")
        .def("_schedule",
             [](Class& self, dsp::Change change) { self.kernel().schedule(std::move(change)); })
        .def("_set_guide",
             [](Class& self, dsp::Guide guide) { self.kernel().set_guide(std::move(guide)); });
}

template <class Class, class Binding>
void define_detector(Binding& binding)
{
    const dsp::DetectorOptions usual;
    binding
        .def(py::init([](const dsp::Frame& frame, int64_t tx_streams, int64_t rx_streams,
                         const std::string& algorithm, const std::string& output,
                         std::optional<int64_t> iterations, std::optional<double> damping,
                         bool early_stop, int64_t threads) {
                 return std::make_shared<Class>(std::make_unique<dsp::Detector>(
                     frame, dsp::DetectorOptions{ tx_streams, rx_streams, algorithm, output,
                                                  iterations, damping, early_stop, threads }));
             }),
             "frame"_a, "tx_streams"_a = usual.tx_streams, "rx_streams"_a = usual.rx_streams,
             "algorithm"_a = usual.algorithm, "output"_a = usual.output, py::kw_only(),
             "iterations"_a = py::none(), "damping"_a = py::none(),
             "early_stop"_a = usual.early_stop, "threads"_a = usual.threads)
        .def(
            "set_iterations",
            [](Class& self, std::optional<int64_t> value) { self.kernel().set_iterations(value); },
            "iterations"_a, "Set the number of iterations, from the next frame.")
        .def(
            "set_damping",
            [](Class& self, std::optional<double> value) { self.kernel().set_damping(value); },
            "damping"_a, "Set the weight of each new message, from the next frame.");
}

} // namespace gr::mpdd
