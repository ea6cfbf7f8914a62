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

file(GLOB_RECURSE sources CONFIGURE_DEPENDS dsp/*.cc)
add_library(mpdd-dsp STATIC ${sources})
set_target_properties(mpdd-dsp PROPERTIES UNITY_BUILD_MODE GROUP)
list(FILTER sources EXCLUDE REGEX "/simd/[^/]+$")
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

file(GLOB sources CONFIGURE_DEPENDS blocks/*.cc)
add_library(mpdd-blocks STATIC ${sources})
target_link_libraries(mpdd-blocks PUBLIC mpdd-dsp gnuradio::gnuradio-runtime)

set_target_properties(mpdd-dsp PROPERTIES
    EXPORT_NAME gnuradio-mpdd-dsp OUTPUT_NAME gnuradio-mpdd-dsp)
set_target_properties(mpdd-blocks PROPERTIES EXPORT_NAME gnuradio-mpdd OUTPUT_NAME gnuradio-mpdd)
if(NOT SKBUILD)
    install(TARGETS mpdd-dsp mpdd-blocks EXPORT gnuradio-mpdd-targets
            INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
endif()

file(GLOB sources CONFIGURE_DEPENDS air/*.cc)
add_library(mpdd-air STATIC ${sources})
target_link_libraries(mpdd-air PUBLIC mpdd-blocks PkgConfig::ZeroMQ Threads::Threads)
target_include_directories(mpdd-air SYSTEM PUBLIC "${CPPZMQ_INCLUDE_DIR}")

# The driver needs nothing of GNU Radio's, so any Soapy program can load it.
if(SoapySDR_FOUND)
    file(GLOB sources CONFIGURE_DEPENDS soapy/*.cc)
    add_library(mpddSupport MODULE ${sources})
    target_include_directories(mpddSupport PRIVATE .)
    target_compile_definitions(mpddSupport PRIVATE MPDD_VERSION="${PROJECT_VERSION}")
    target_link_libraries(mpddSupport PRIVATE SoapySDR)
    set_target_properties(mpddSupport PROPERTIES
        LIBRARY_OUTPUT_DIRECTORY "${MPDD_STAGE}/gnuradio/mpdd/soapy"
        INSTALL_RPATH_USE_LINK_PATH ON)
    if(SKBUILD)
        set(libraries "${SKBUILD_DATA_DIR}/lib")
    else()
        set(libraries "${CMAKE_INSTALL_LIBDIR}")
    endif()
    install(TARGETS mpddSupport
            LIBRARY DESTINATION "${libraries}/SoapySDR/modules${SOAPY_SDR_ABI_VERSION}")
endif()

file(GLOB sources CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(_native NO_EXTRAS ${sources})
target_compile_definitions(_native PRIVATE MPDD_VERSION="${PROJECT_VERSION}"
                           ${MPDD_PYBIND_DEFINITIONS})
target_link_libraries(_native PRIVATE mpdd-air)
set_target_properties(_native PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY "${MPDD_STAGE}/gnuradio/mpdd"
    INSTALL_RPATH_USE_LINK_PATH ON)

if(MPDD_CXX_TESTS)
    find_package(GTest REQUIRED)
    add_executable(mpdd-tests tests/blocks.cc tests/bursts.cc tests/channel.cc
                   tests/estimation.cc tests/receivers.cc)
    target_link_libraries(mpdd-tests PRIVATE mpdd-blocks gnuradio::gnuradio-blocks Eigen3::Eigen
                          GTest::gtest_main)
    add_test(NAME cxx COMMAND mpdd-tests)
    add_test(NAME cxx-without-simd COMMAND mpdd-tests)
    set_tests_properties(cxx-without-simd PROPERTIES ENVIRONMENT MPDD_SIMD=off)
endif()
