cmake_minimum_required(VERSION 3.18)
project(gr-mpdd VERSION 0.2.0 LANGUAGES C CXX
        DESCRIPTION "Doubly-dispersive MIMO channels with metasurfaces, for GNU Radio")

option(MPDD_WERROR "Treat compiler warnings as errors" OFF)
option(MPDD_CXX_TESTS "Build the C++ tests, which need GoogleTest" OFF)
set(MPDD_SANITIZE "" CACHE STRING "Sanitizers for the C++ tests, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)

# The build tree holds a working copy of the package here, for ctest.
set(MPDD_STAGE "${PROJECT_BINARY_DIR}/stage")

enable_testing()
add_subdirectory(gr-mpdd)
add_subdirectory(python)

file(GLOB block_files CONFIGURE_DEPENDS grc/*.yml)
if(SKBUILD)
    install(FILES ${block_files} DESTINATION "${SKBUILD_DATA_DIR}/share/gnuradio/grc/blocks")
else()
    install(FILES ${block_files} DESTINATION "${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks")
    include(cmake/Packages.cmake)
endif()

add_test(NAME pytest
         COMMAND "${Python3_EXECUTABLE}" -m pytest -p no:cacheprovider
         WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
set_property(TEST pytest PROPERTY ENVIRONMENT
    "PYTHONPATH=${MPDD_STAGE}:$ENV{PYTHONPATH}"
    "GRC_BLOCKS_PATH=${PROJECT_SOURCE_DIR}/grc"
    "SOAPY_SDR_PLUGIN_PATH=${MPDD_STAGE}/gnuradio/mpdd/soapy")

add_custom_target(uninstall
    COMMAND "${CMAKE_COMMAND}" "-DMANIFEST=${PROJECT_BINARY_DIR}/install_manifest.txt"
            -P "${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake"
    VERBATIM)
