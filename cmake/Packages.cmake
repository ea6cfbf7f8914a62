# What a wheel leaves out: the C++ library for find_package, the manual, and CPack's .deb.
include(CMakePackageConfigHelpers)

set(config_folder "${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-mpdd")
install(EXPORT gnuradio-mpdd-targets NAMESPACE gnuradio:: DESTINATION "${config_folder}")
write_basic_package_version_file(gnuradio-mpddConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
configure_file(cmake/gnuradio-mpddConfig.cmake.in gnuradio-mpddConfig.cmake @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/gnuradio-mpddConfig.cmake"
              "${PROJECT_BINARY_DIR}/gnuradio-mpddConfigVersion.cmake"
        DESTINATION "${config_folder}")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS cmake/public-headers.txt)
file(STRINGS cmake/public-headers.txt public_headers)
foreach(header IN LISTS public_headers)
    get_filename_component(folder "${header}" DIRECTORY)
    install(FILES "gr-mpdd/${header}"
            DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}/gnuradio/mpdd/${folder}")
endforeach()
install(FILES README.md CHANGELOG.md CITATION.cff LICENSE DESTINATION "${CMAKE_INSTALL_DOCDIR}")
install(DIRECTORY docs DESTINATION "${CMAKE_INSTALL_DOCDIR}")

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-mpdd developers" CACHE STRING "The maintainer of the .deb")
# The prefix decides which folder Python searches, so the package keeps the one it was built for.
set(CPACK_PACKAGING_INSTALL_PREFIX "${CMAKE_INSTALL_PREFIX}")
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
# This adds the libraries that are linked, such as ZeroMQ's and SoapySDR's.
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
math(EXPR next_minor "${Python3_VERSION_MINOR} + 1")
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS
    "gnuradio (>= ${MPDD_MIN_GNURADIO})"
    "python3 (>= 3.${Python3_VERSION_MINOR}~)" "python3 (<< 3.${next_minor})"
    python3-numpy python3-scipy python3-matplotlib python3-yaml python3-jsonschema python3-tqdm
    python3-bs4 python3-threadpoolctl python3-distributed python3-cloudpickle python3-pyqtgraph)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS
    "gnuradio-dev, libhwy-dev (>= ${MPDD_MIN_HIGHWAY}), libfftw3-dev, soapysdr-tools")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA "${PROJECT_SOURCE_DIR}/packaging/deb/prerm")
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
