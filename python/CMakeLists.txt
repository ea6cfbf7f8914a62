# The folder under the prefix that this Python searches, if it has one; else the usual name.
execute_process(
    COMMAND "${Python3_EXECUTABLE}" -c [=[
import os, site, sys
prefix = os.path.abspath(sys.argv[1])
known = [os.path.relpath(folder, prefix) for folder in site.getsitepackages()]
usual = "lib/python%d.%d/site-packages" % sys.version_info[:2]
print(next((folder for folder in known if folder.startswith("lib")), usual))
]=] "${CMAKE_INSTALL_PREFIX}"
    OUTPUT_VARIABLE site_folder OUTPUT_STRIP_TRAILING_WHITESPACE)
set(GR_PYTHON_DIR "" CACHE STRING "Where Python packages go, if not in the prefix's usual place")
if(GR_PYTHON_DIR)
    set(site_folder "${GR_PYTHON_DIR}")
endif()
set(package "${site_folder}/gnuradio/mpdd")

# Stages and installs the matching files of a source folder, as a subfolder of the package.
function(add_to_package source subfolder)
    list(TRANSFORM ARGN PREPEND "${source}/")
    file(GLOB_RECURSE files CONFIGURE_DEPENDS RELATIVE "${source}" ${ARGN})
    foreach(name IN LISTS files)
        get_filename_component(folder "${subfolder}/${name}" DIRECTORY)
        file(MAKE_DIRECTORY "${MPDD_STAGE}/gnuradio/mpdd${folder}")
        file(CREATE_LINK "${source}/${name}" "${MPDD_STAGE}/gnuradio/mpdd${subfolder}/${name}"
             SYMBOLIC COPY_ON_ERROR)
        install(FILES "${source}/${name}" DESTINATION "${package}${folder}")
    endforeach()
endfunction()

add_to_package("${CMAKE_CURRENT_SOURCE_DIR}/gnuradio/mpdd" "" *.py *.pyi py.typed)
add_to_package("${PROJECT_SOURCE_DIR}/examples" /examples *.yaml *.grc)
# `mpdd bench` times the tests' dense model as its baseline.
add_to_package("${PROJECT_SOURCE_DIR}/tests/reference" /_reference *.py)
install(TARGETS _native LIBRARY DESTINATION "${package}")

if(IS_ABSOLUTE "${site_folder}")
    set(site_from_bin "${site_folder}")
else()
    file(RELATIVE_PATH site_from_bin "/${CMAKE_INSTALL_BINDIR}" "/${site_folder}")
endif()
configure_file(mpdd.in mpdd @ONLY)
install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/mpdd" DESTINATION "${CMAKE_INSTALL_BINDIR}")
