# The .deb that scripts/deb builds. The kernel is for one minor version of Python.
math(EXPR next_minor "${Python_VERSION_MINOR} + 1")
set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The gr-wcslp developers")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Worst-case robust symbol-level precoding for GNU Radio")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "GNU Radio blocks, a Python library and the wcslp command.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS
  "python3 (>= 3.${Python_VERSION_MINOR})" "python3 (<< 3.${next_minor})" "gnuradio (>= 3.10)"
  gir1.2-gtk-3.0 python3-numpy python3-scipy python3-matplotlib python3-h5py python3-tqdm
  python3-cloudpickle
  python3-pyqtgraph python3-pyqt5 python3-yaml fonts-dejavu-core)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/postinst ${CMAKE_CURRENT_LIST_DIR}/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
