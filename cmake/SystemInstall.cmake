# What `make install` needs beyond a wheel: a place for the packages, GRC's block files, the
# `wcslp` command, `make uninstall` and `make package`.
include(GNUInstallDirs)

# Prefer a folder under the prefix that the interpreter already searches.
execute_process(
  COMMAND ${Python_EXECUTABLE} -c [[
import os, site, sys
prefix = os.path.realpath(sys.argv[1])
searched = [*site.getsitepackages(), site.getusersitepackages()]
inside = [os.path.relpath(os.path.realpath(folder), prefix) for folder in searched]
usual = "lib/python%d.%d/site-packages" % sys.version_info[:2]
print(next((folder for folder in inside if folder.startswith("lib")), usual))
]] ${CMAKE_INSTALL_PREFIX}
  OUTPUT_VARIABLE python_dir OUTPUT_STRIP_TRAILING_WHITESPACE)
set(GR_PYTHON_DIR "" CACHE STRING "Where the Python packages go, if not the usual place")
if(GR_PYTHON_DIR)
  set(python_dir ${GR_PYTHON_DIR})
endif()
get_filename_component(python_dir_full ${python_dir} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
message(STATUS "Python packages go to ${python_dir_full}")

install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/gr-wcslp RENAME copyright)
configure_file(cmake/wcslp.in wcslp @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/wcslp DESTINATION ${CMAKE_INSTALL_BINDIR})

add_custom_target(uninstall
  COMMAND ${CMAKE_COMMAND} -DMANIFEST=${PROJECT_BINARY_DIR}/install_manifest.txt
          -DDOC_DIR=${CMAKE_INSTALL_FULL_DATADIR}/doc/gr-wcslp
          -DPYTHON_DIR=${python_dir_full} -P ${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake)

include(${CMAKE_CURRENT_LIST_DIR}/Package.cmake)
