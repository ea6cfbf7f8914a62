# find_package(gnuradio-mpdd) gives gnuradio::gnuradio-mpdd (the blocks and the kernels) and
# gnuradio::gnuradio-mpdd-dsp (the kernels alone). Both are static.
include(CMakeFindDependencyMacro)

# GNU Radio's own file needs C, and would look for Python unless told otherwise.
enable_language(C)
set(ENABLE_PYTHON OFF CACHE BOOL "")
set(ENABLE_TESTING OFF CACHE BOOL "")
find_dependency(Gnuradio 3.10 COMPONENTS analog blocks digital fec fft filter)
find_dependency(FFTW3f)
find_dependency(hwy CONFIG)
find_dependency(Threads)

include("${CMAKE_CURRENT_LIST_DIR}/gnuradio-mpdd-targets.cmake")
