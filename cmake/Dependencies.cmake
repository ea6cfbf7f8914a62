# The first python3 on PATH is often not the one that GNU Radio was built for.
if(NOT Python3_EXECUTABLE)
    execute_process(COMMAND sh "${CMAKE_CURRENT_LIST_DIR}/find-python.sh"
                    OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE)
    if(NOT found)
        message(FATAL_ERROR "No python3 on PATH can import gnuradio.gr. Install GNU Radio 3.10, "
                            "or name its Python with -DPython3_EXECUTABLE=...")
    endif()
    set(Python3_EXECUTABLE "${found}" CACHE FILEPATH "The Python that imports GNU Radio")
endif()
find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

# These keep GNU Radio's own binding and test machinery out.
set(ENABLE_PYTHON OFF CACHE BOOL "")
set(ENABLE_TESTING OFF CACHE BOOL "")
mark_as_advanced(ENABLE_PYTHON ENABLE_TESTING)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS analog blocks digital fec fft filter)
find_package(FFTW3f REQUIRED)
find_package(Eigen3 3.4 CONFIG REQUIRED)
find_package(hwy 1.0 CONFIG REQUIRED)
find_package(Threads REQUIRED)
find_package(pybind11 CONFIG REQUIRED)

# Another pybind11 compiles, and then fails on import with "referenced unknown base type".
find_program(GNURADIO_CONFIG_INFO gnuradio-config-info)
if(GNURADIO_CONFIG_INFO)
    execute_process(COMMAND "${GNURADIO_CONFIG_INFO}" --pybind
                    OUTPUT_VARIABLE wanted ERROR_QUIET)
    string(REGEX MATCH "^[0-9]+\\.[0-9]+" wanted "${wanted}")
    string(REGEX MATCH "^[0-9]+\\.[0-9]+" present "${pybind11_VERSION}")
    if(wanted AND NOT wanted STREQUAL present)
        message(FATAL_ERROR
            "GNU Radio was built with pybind11 ${wanted}, but ${pybind11_DIR} has "
            "${pybind11_VERSION}. Install the one that came with GNU Radio (on Debian and Ubuntu, "
            "pybind11-dev) and name its folder with -Dpybind11_DIR=...")
    endif()
endif()
