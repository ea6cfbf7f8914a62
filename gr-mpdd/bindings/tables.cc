#include "bindings.h"

#include "dsp/core/size_limits.h"
#include "dsp/detection/detectors.h"
#include "dsp/waveform/modulations.h"
#include "dsp/waveform/waveforms.h"

namespace gr::mpdd {
namespace {

template <class Entry>
py::dict by_name(const std::vector<Entry>& table)
{
    py::dict entries;
    for (const Entry& entry : table)
        entries[entry.name] = entry;
    return entries;
}

} // namespace

void bind_tables(py::module_& module)
{
    py::class_<dsp::WaveformEntry>(module, "WaveformEntry")
        .def_readonly("label", &dsp::WaveformEntry::label)
        .def_readonly("own_keys", &dsp::WaveformEntry::own_keys);
    py::class_<dsp::DetectorEntry>(module, "DetectorEntry")
        .def_readonly("label", &dsp::DetectorEntry::label)
        .def_readonly("iterations", &dsp::DetectorEntry::iterations)
        .def_readonly("damping", &dsp::DetectorEntry::damping)
        .def_property_readonly("iterates", &dsp::DetectorEntry::iterates);
    module.attr("WAVEFORMS") = by_name(dsp::waveforms());
    module.attr("DETECTORS") = by_name(dsp::detectors());
    module.attr("MODULATIONS") = dsp::modulation_names;
    module.attr("OUTPUTS") = dsp::output_names;

    namespace limits = dsp::limits;
    module.attr("MIN_SYMBOLS") = limits::min_symbols;
    module.attr("MAX_SYMBOLS") = limits::max_symbols;
    module.attr("MAX_STREAMS") = limits::max_streams;
    module.attr("MAX_PATHS") = limits::max_paths;
    module.attr("MAX_DELAY_SAMPLES") = limits::max_delay_samples;
    module.attr("MAX_GAIN") = limits::max_gain;
    module.attr("MAX_ITERATIONS") = limits::max_iterations;
    module.attr("MAX_THREADS") = limits::max_threads;
    module.attr("MAX_WAITING_CHANGES") = limits::max_waiting_changes;
    module.attr("MAX_RADAR_SAMPLES") = limits::max_radar_samples;
    module.attr("MIN_BURST_SYMBOLS") = limits::min_burst_symbols;
    module.attr("MAX_BURST_PREFIX") = limits::max_burst_prefix;
    module.attr("MAX_BURST_TX") = limits::max_burst_tx;
    module.attr("MAX_BURST_RX") = limits::max_burst_rx;
    module.attr("MAX_TURBO_ROUNDS") = limits::max_turbo_rounds;
    module.attr("MAX_OVERSAMPLING") = limits::max_oversampling;
}

} // namespace gr::mpdd
