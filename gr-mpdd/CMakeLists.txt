add_compile_options(-Wall -Wextra $<$<BOOL:${MPDD_WERROR}>:-Werror>)
# Without this GCC checks every complex product for infinities, and cannot vectorise it.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

add_library(mpdd-dsp STATIC
    dsp/band.cc
    dsp/channel.cc
    dsp/constellation.cc
    dsp/detector.cc
    dsp/diagonals.cc
    dsp/fft.cc
    dsp/frame.cc
    dsp/gabp.cc
    dsp/modem.cc
    dsp/path.cc
    dsp/phase.cc
    dsp/tap_model.cc
    dsp/taps.cc
    dsp/kernels/messages.cc
    dsp/kernels/noise.cc
    dsp/kernels/rays.cc
    dsp/kernels/simd.cc
    dsp/kernels/vectors.cc)
target_include_directories(mpdd-dsp PUBLIC "${CMAKE_CURRENT_SOURCE_DIR}")
target_link_libraries(mpdd-dsp
    PUBLIC Volk::volk
    PRIVATE gnuradio::gnuradio-fft fftw3f::fftw3f hwy::hwy Threads::Threads)

add_library(mpdd-blocks STATIC
    blocks/base.cc
    blocks/channel.cc
    blocks/demodulator.cc
    blocks/detector.cc
    blocks/modulator.cc
    blocks/stream_format.cc)
target_link_libraries(mpdd-blocks PUBLIC mpdd-dsp gnuradio::gnuradio-runtime)

pybind11_add_module(_native NO_EXTRAS
    bindings/blocks.cc
    bindings/kernels.cc
    bindings/module.cc
    bindings/types.cc)
target_compile_definitions(_native PRIVATE MPDD_VERSION="${PROJECT_VERSION}")
target_link_libraries(_native PRIVATE mpdd-blocks)
set_target_properties(_native PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY "${MPDD_STAGE}/gnuradio/mpdd"
    INSTALL_RPATH_USE_LINK_PATH ON)
