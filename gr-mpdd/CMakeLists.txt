add_compile_options(-Wall -Wextra $<$<BOOL:${MPDD_WERROR}>:-Werror>)
# Without this GCC checks every complex product for infinities, and cannot vectorise it.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
if(MPDD_SANITIZE)
    add_compile_options(-O1 -g1 -fsanitize=${MPDD_SANITIZE} -fno-sanitize-recover=all
                        -D_GLIBCXX_ASSERTIONS)
    add_link_options(-fsanitize=${MPDD_SANITIZE})
endif()

# Parsing headers is most of the work, so each folder compiles as one unit. Its files' private names
# must therefore differ. Highway includes a kernel's file once for each target, so those stay apart.
if(NOT DEFINED CMAKE_UNITY_BUILD)
    set(CMAKE_UNITY_BUILD ON)
endif()
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

add_library(mpdd-dsp STATIC
    dsp/burst/assembler.cc
    dsp/burst/coding.cc
    dsp/burst/decider.cc
    dsp/burst/estimator.cc
    dsp/burst/format.cc
    dsp/burst/preamble_detector.cc
    dsp/burst/reader.cc
    dsp/burst/resampler.cc
    dsp/burst/writer.cc
    dsp/core/fading.cc
    dsp/core/fft.cc
    dsp/core/path.cc
    dsp/core/phase.cc
    dsp/core/taps.cc
    dsp/detection/band.cc
    dsp/detection/band_solver.cc
    dsp/detection/detector.cc
    dsp/detection/diagonals.cc
    dsp/detection/fading_map.cc
    dsp/detection/gabp.cc
    dsp/detection/linear.cc
    dsp/detection/tap_model.cc
    dsp/emulator/cascade.cc
    dsp/emulator/channel.cc
    dsp/emulator/fading_filter.cc
    dsp/emulator/timeline.cc
    dsp/estimation/algebra.cc
    dsp/estimation/echo.cc
    dsp/estimation/nuisance.cc
    dsp/estimation/path_finder.cc
    dsp/estimation/path_fit.cc
    dsp/estimation/pulse.cc
    dsp/estimation/scan.cc
    dsp/estimation/search.cc
    dsp/estimation/significance.cc
    dsp/radar/grid_estimate.cc
    dsp/radar/layout.cc
    dsp/radar/pda.cc
    dsp/radar/plan.cc
    dsp/radar/radar.cc
    dsp/simd/cholesky.cc
    dsp/simd/filters.cc
    dsp/simd/inner.cc
    dsp/simd/messages.cc
    dsp/simd/noise.cc
    dsp/simd/planes.cc
    dsp/simd/rays.cc
    dsp/simd/simd.cc
    dsp/simd/vectors.cc
    dsp/waveform/constellation.cc
    dsp/waveform/frame.cc
    dsp/waveform/modem.cc)
set_target_properties(mpdd-dsp PROPERTIES UNITY_BUILD_MODE GROUP)
get_target_property(sources mpdd-dsp SOURCES)
list(FILTER sources EXCLUDE REGEX /simd/)
foreach(source IN LISTS sources)
    string(REGEX REPLACE "^(.*/)?(.+)/.+$" "\\2" folder "${source}")
    set_source_files_properties("${source}" PROPERTIES UNITY_GROUP "${folder}")
endforeach()
target_include_directories(mpdd-dsp PUBLIC "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>")
target_compile_features(mpdd-dsp PUBLIC cxx_std_17)
target_link_libraries(mpdd-dsp
    PUBLIC Volk::volk
    PRIVATE $<BUILD_INTERFACE:Eigen3::Eigen> fftw3f::fftw3f hwy::hwy Threads::Threads
            gnuradio::gnuradio-digital gnuradio::gnuradio-fec
            gnuradio::gnuradio-fft gnuradio::gnuradio-filter)

add_library(mpdd-blocks STATIC
    blocks/base.cc
    blocks/burst_messages.cc
    blocks/burst_source.cc
    blocks/burst_sync.cc
    blocks/channel.cc
    blocks/demodulator.cc
    blocks/detector.cc
    blocks/modulator.cc
    blocks/packet_sink.cc
    blocks/radar.cc
    blocks/radar_messages.cc
    blocks/stream_format.cc)
target_link_libraries(mpdd-blocks PUBLIC mpdd-dsp gnuradio::gnuradio-runtime)

set_target_properties(mpdd-dsp PROPERTIES
    EXPORT_NAME gnuradio-mpdd-dsp OUTPUT_NAME gnuradio-mpdd-dsp)
set_target_properties(mpdd-blocks PROPERTIES EXPORT_NAME gnuradio-mpdd OUTPUT_NAME gnuradio-mpdd)
if(NOT SKBUILD)
    install(TARGETS mpdd-dsp mpdd-blocks EXPORT gnuradio-mpdd-targets
            INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
endif()

pybind11_add_module(_native NO_EXTRAS
    bindings/blocks.cc
    bindings/bursts.cc
    bindings/kernels.cc
    bindings/module.cc
    bindings/radar.cc
    bindings/types.cc)
target_compile_definitions(_native PRIVATE MPDD_VERSION="${PROJECT_VERSION}"
                           ${MPDD_PYBIND_DEFINITIONS})
target_link_libraries(_native PRIVATE mpdd-blocks)
set_target_properties(_native PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY "${MPDD_STAGE}/gnuradio/mpdd"
    INSTALL_RPATH_USE_LINK_PATH ON)

if(MPDD_CXX_TESTS)
    find_package(GTest REQUIRED)
    add_executable(mpdd-tests tests/blocks.cc tests/bursts.cc tests/channel.cc tests/receivers.cc)
    target_link_libraries(mpdd-tests PRIVATE mpdd-blocks gnuradio::gnuradio-blocks GTest::gtest_main)
    add_test(NAME cxx COMMAND mpdd-tests)
    add_test(NAME cxx-without-simd COMMAND mpdd-tests)
    set_tests_properties(cxx-without-simd PROPERTIES ENVIRONMENT MPDD_SIMD=off)
endif()
