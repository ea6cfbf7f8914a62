#include "bindings.h"

#include "blocks/channel.h"
#include "blocks/command_gate.h"
#include "blocks/demodulator.h"
#include "blocks/detector.h"
#include "blocks/error_counter.h"
#include "blocks/lookahead.h"
#include "blocks/modulator.h"
#include "dsp/core/checks.h"
#include "dsp/detection/detectors.h"

namespace gr::mpdd {
namespace {

std::string detector_doc()
{
    std::string defaults;
    for (const dsp::DetectorEntry& entry : dsp::detectors())
        if (entry.iterates())
            defaults += dsp::text(defaults.empty() ? "" : ", ", entry.iterations, " and ",
                                  entry.damping, " for ", entry.name);
    return dsp::text(
        "Finds the data in demodulated frames, given `mpdd_csi`: Nr ports in, Nt out.\n\n"
        "algorithm: ",
        dsp::one_of(dsp::names_of(dsp::detectors()), "\""), R"(.
output: "bits" (a byte a bit), "llr" (floats, positive for 1) or "symbols" (complex estimates).
iterations, damping: by default )",
        defaults, R"(. Damping weighs each new message.
early_stop: end a frame's iterations once it has converged.
threads: how many frames are detected at once. The output does not depend on it.)");
}

void bind_lookahead(py::module_& module)
{
    using Command = Lookahead::Command;
    using Lines = std::vector<std::string>;
    py::class_<Command>(module, "Command")
        .def_readonly("fields", &Command::fields)
        .def_readonly("change", &Command::change)
        .def_readonly("at_sample", &Command::at_sample);
    py::class_<Lookahead::Revision>(module, "Revision")
        .def(py::init<uint64_t, std::vector<dsp::Change>, std::optional<uint64_t>,
                      std::optional<pmt::pmt_t>, Lines, Lines, std::string>(),
             "sample"_a, "changes"_a, "until"_a, "scene"_a = py::none(), "errors"_a = Lines(),
             "warnings"_a = Lines(), "failure"_a = "");
    using Waits = py::call_guard<py::gil_scoped_release>;
    py::class_<Lookahead, std::shared_ptr<Lookahead>>(module, "Lookahead")
        .def(py::init<>())
        .def("commands", &Lookahead::commands, Waits())
        .def("wait", &Lookahead::wait, Waits())
        .def("is_due", &Lookahead::is_due)
        .def("revise", &Lookahead::revise)
        .def("revisions", &Lookahead::revisions)
        .def("position", &Lookahead::position)
        .def("stop", &Lookahead::stop)
        .def("fail", &Lookahead::fail);
}

} // namespace

void bind_blocks(py::module_& module)
{
    bind_block<modulator>(module, "modulator",
                          "N symbols in, prefix + N samples out; one port a stream.")
        .def(py::init<const dsp::Frame&, int64_t>(), "frame"_a, "streams"_a = 1);
    bind_block<demodulator>(module, "demodulator",
                            "Prefix + N samples in, N symbols out; one port a stream.")
        .def(py::init<const dsp::Frame&, int64_t>(), "frame"_a, "streams"_a = 1)
        .def("_set_first_sample", &demodulator::set_first_sample);
    bind_block<command_gate>(
        module, "command_gate",
        R"(Holds a stream at its latest command's at_sample, and tags that sample with the command.

first_samples: how many pass before any command has come.)")
        .def(py::init<int64_t, int64_t>(), "first_samples"_a, "streams"_a = 1);

    py::class_<error_counter, gr::sync_block, gr::block, gr::basic_block,
               std::shared_ptr<error_counter>>(module, "error_counter")
        .def(py::init<>())
        .def("items", &error_counter::items)
        .def("errors", &error_counter::errors);

    auto emulator = bind_block<channel>(
        module, "channel", R"(A multipath MIMO channel with Doppler and noise: Nt ports in, Nr out.

noise_power: the variance of a complex noise sample at each output.
fractional: True allows delays between samples, for a fixed latency. None decides from `paths`.
start_sample: where the sample count, and so the Doppler phase and the noise, starts.
lead_samples: adds to the latency, and lets delays go that far below 0.)");
    define_channel<channel>(emulator);
    bind_lookahead(module);
    emulator.def("_set_lookahead", &channel::set_lookahead);

    auto receiver = bind_block<detector>(module, "detector", detector_doc().c_str());
    define_detector<detector>(receiver);
    receiver.def("erased_frames", &detector::erased_frames,
                 "Frames that came out as zeros, for want of a channel or of finite samples.");
}

} // namespace gr::mpdd
