# Python blocks got their `logger` in GNU Radio 3.10.5, and digital/crc.h came with 3.10.2.
set(MPDD_MIN_GNURADIO 3.10.5)
# Highway has had a CMake package since 1.0.4, and in Debian since 1.0.3. The functions are older.
set(MPDD_MIN_HIGHWAY 1.0.3)

# The first python3 on PATH is often not the one that GNU Radio was built for.
if(NOT Python3_EXECUTABLE)
    execute_process(COMMAND sh "${CMAKE_CURRENT_LIST_DIR}/find-python.sh"
                    OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE)
    if(NOT found)
        message(FATAL_ERROR "No python3 on PATH can import gnuradio.gr. Install GNU Radio "
                            "${MPDD_MIN_GNURADIO} or later, or name its Python with "
                            "-DPython3_EXECUTABLE=...")
    endif()
    set(Python3_EXECUTABLE "${found}" CACHE FILEPATH "The Python that imports GNU Radio")
endif()
find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
if(SKBUILD_STATE STREQUAL "editable")
    message(FATAL_ERROR "An editable install would hide GNU Radio's own gnuradio package. "
                        "Install without -e, or work on the sources with ./run.")
endif()
if(SKBUILD)
    # pip hides the environment from a build through PYTHONPATH, which -E ignores.
    execute_process(COMMAND "${Python3_EXECUTABLE}" -E -c "import gnuradio.gr"
                    RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
    if(failed)
        message(WARNING "${Python3_EXECUTABLE} cannot import gnuradio.gr, so it cannot use this "
                        "module. Take GNU Radio's own Python, or a venv of it that was made with "
                        "--system-site-packages. `mpdd doctor` tells which that is.")
    endif()
endif()

# These keep GNU Radio's own binding and test machinery out.
set(ENABLE_PYTHON OFF CACHE BOOL "")
set(ENABLE_TESTING OFF CACHE BOOL "")
mark_as_advanced(ENABLE_PYTHON ENABLE_TESTING)
find_package(Gnuradio ${MPDD_MIN_GNURADIO} REQUIRED COMPONENTS analog blocks digital fec fft filter)
find_package(FFTW3f REQUIRED)
find_package(Eigen3 CONFIG REQUIRED)
if(Eigen3_VERSION VERSION_LESS 3.4)
    message(FATAL_ERROR "Eigen 3.4 or later is needed, but ${Eigen3_DIR} has ${Eigen3_VERSION}")
endif()
find_package(hwy ${MPDD_MIN_HIGHWAY} CONFIG REQUIRED)
find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(ZeroMQ REQUIRED IMPORTED_TARGET libzmq>=4.3)
find_path(CPPZMQ_INCLUDE_DIR zmq_addon.hpp HINTS ${ZeroMQ_INCLUDE_DIRS} REQUIRED
          DOC "The folder of cppzmq's headers")
# Without it there is no Soapy driver, and `mpdd doctor` says so.
find_package(SoapySDR 0.8 CONFIG)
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

# conda-forge's GNU Radio blanks pybind11's ABI tag, and a module must have the same one.
set(MPDD_PYBIND_DEFINITIONS "")
if(EXISTS "${Gnuradio_DIR}/GrPybind.cmake")
    file(STRINGS "${Gnuradio_DIR}/GrPybind.cmake" blanked REGEX "PYBIND11_COMPILER_TYPE=\"\"")
    if(blanked)
        set(MPDD_PYBIND_DEFINITIONS PYBIND11_COMPILER_TYPE="" PYBIND11_BUILD_ABI="")
    endif()
endif()
