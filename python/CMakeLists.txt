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
if(SKBUILD)
    set(site_folder .)
elseif(GR_PYTHON_DIR)
    set(site_folder "${GR_PYTHON_DIR}")
endif()

# Stages and installs the matching files of a source folder, as a folder of Python's.
function(add_python_files source destination)
    list(TRANSFORM ARGN PREPEND "${source}/")
    file(GLOB_RECURSE files CONFIGURE_DEPENDS RELATIVE "${source}" ${ARGN})
    foreach(name IN LISTS files)
        get_filename_component(folder "${destination}/${name}" DIRECTORY)
        file(MAKE_DIRECTORY "${MPDD_STAGE}/${folder}")
        file(CREATE_LINK "${source}/${name}" "${MPDD_STAGE}/${destination}/${name}"
             SYMBOLIC COPY_ON_ERROR)
        install(FILES "${source}/${name}" DESTINATION "${site_folder}/${folder}")
    endforeach()
endfunction()

set(package gnuradio/mpdd)
add_python_files("${CMAKE_CURRENT_SOURCE_DIR}/${package}" ${package} *.py *.pyi py.typed)
add_python_files("${PROJECT_SOURCE_DIR}/examples" ${package}/examples
                 *.yaml *.grc demo*.py reproduce.py own_*.py compare*.py trace.py rays.npz)
# A copy that `mpdd companion` and `mpdd doctor` can find under any prefix.
add_python_files("${PROJECT_SOURCE_DIR}/grc" ${package}/grc *.yml)
install(TARGETS _native LIBRARY DESTINATION "${site_folder}/${package}")
if(TARGET mpddSupport)
    # The copy that `mpdd doctor` names under a prefix that Soapy does not search.
    install(TARGETS mpddSupport LIBRARY DESTINATION "${site_folder}/${package}/soapy")
endif()

add_python_files("${CMAKE_CURRENT_SOURCE_DIR}/_mpdd_launcher" _mpdd_launcher *.py)
configure_file(build.json.in "${MPDD_STAGE}/_mpdd_launcher/build.json" @ONLY)
install(FILES "${MPDD_STAGE}/_mpdd_launcher/build.json" DESTINATION "${site_folder}/_mpdd_launcher")

# For a wheel, pip writes the command.
if(NOT SKBUILD)
    if(IS_ABSOLUTE "${site_folder}")
        set(site_from_bin "${site_folder}")
    else()
        file(RELATIVE_PATH site_from_bin "/${CMAKE_INSTALL_BINDIR}" "/${site_folder}")
    endif()
    configure_file(mpdd.in mpdd @ONLY)
    install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/mpdd" DESTINATION "${CMAKE_INSTALL_BINDIR}")
endif()
