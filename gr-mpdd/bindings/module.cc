#include "bindings.h"

#include "dsp/core/checks.h"
#include "dsp/simd/simd.h"
#include <gnuradio/logger.h>
#include <spdlog/sinks/stdout_color_sinks.h>

uint64_t gr::mpdd::count_of(const py::object& value, const char* name)
{
    const std::string shown = py::repr(value);
    if (!PyIndex_Check(value.ptr()))
        throw py::type_error(dsp::text(name, " is ", shown, "; it must be a whole number"));
    const py::int_ count(value);
    dsp::require(count >= py::int_(0) && count <= py::int_(UINT64_MAX), name, shown,
                 "from 0 to 2^64 - 1");
    return count.cast<uint64_t>();
}

PYBIND11_MODULE(_native, module)
{
    using namespace gr::mpdd;
    // The blocks' base classes are registered there.
    py::module_::import("gnuradio.gr");

    bind_tables(module);
    bind_types(module);
    bind_kernels(module);
    bind_blocks(module);
    bind_radar(module);
    bind_packet_radar(module);
    bind_bursts(module);
    bind_ldpc(module);
    bind_estimator(module);
    bind_impairments(module);
    bind_radar_transceiver(module);
    bind_air(module);
    module.def("log_to_stderr", [] {
        using namespace spdlog::sinks;
        const auto sinks = gr::logging::singleton().default_backend();
        std::static_pointer_cast<dist_sink_mt>(sinks)->set_sinks(
            { std::make_shared<stderr_color_sink_mt>() });
    });
    module.attr("VERSION") = MPDD_VERSION;
    module.attr("SIMD_TARGET") = dsp::simd::simd_target();
}
