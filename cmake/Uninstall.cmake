if(NOT EXISTS ${MANIFEST})
  message(FATAL_ERROR "Nothing was installed from this build folder: ${MANIFEST} is missing")
endif()
file(STRINGS ${MANIFEST} files)
foreach(file IN LISTS files)
  file(REMOVE "$ENV{DESTDIR}${file}")
endforeach()
# Bytecode is not in the manifest, and a leftover folder would import as an empty package.
file(REMOVE_RECURSE "$ENV{DESTDIR}${PYTHON_DIR}/wcslp" "$ENV{DESTDIR}${PYTHON_DIR}/gnuradio/wcslp"
  "$ENV{DESTDIR}${DOC_DIR}")
