# Serves both `pip install .` (scikit-build-core sets SKBUILD) and `cmake`, `make install`.
cmake_minimum_required(VERSION 3.18)
file(STRINGS python/wcslp/_version.py version_line REGEX "^__version__")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(gr-wcslp VERSION ${version} LANGUAGES CXX)

option(WCSLP_WERROR "Treat compiler warnings as errors" OFF)
option(WCSLP_SANITIZE "Build with the address and undefined-behaviour sanitisers" OFF)
option(WCSLP_UNITY "Compile each module as one file; OFF rebuilds sooner after an edit" ON)
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" x86_64)
option(WCSLP_AVX "Build for AVX2 and AVX-512 too; OFF takes a third of the time" ${x86_64})
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

# The first python3 on the path is often not the one that GNU Radio was built for.
if(NOT SKBUILD AND NOT Python_EXECUTABLE)
  execute_process(
    COMMAND ${PROJECT_SOURCE_DIR}/scripts/gnuradio-python
    OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE RESULT_VARIABLE missing)
  if(missing)
    message(FATAL_ERROR "No Python here imports GNU Radio. Install GNU Radio 3.10, or name the "
                        "interpreter with -DPython_EXECUTABLE=...")
  endif()
  set(Python_EXECUTABLE ${found} CACHE FILEPATH "The interpreter that GNU Radio runs on")
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(
  COMMAND ${Python_EXECUTABLE} -m pybind11 --cmakedir
  OUTPUT_VARIABLE pybind11_hint OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(pybind11 2.9 CONFIG REQUIRED HINTS ${pybind11_hint})

find_package(Threads REQUIRED)

if(SKBUILD)
  set(python_dir .)
else()
  include(cmake/SystemInstall.cmake)
endif()

# The whole kernel, as an extension module of the package wcslp for one instruction set.
function(wcslp_module name register_bytes)
  pybind11_add_module(${name} NO_EXTRAS lib/module.cc lib/precoding/binding.cc
    lib/limits/binding.cc lib/link/binding.cc lib/coding/binding.cc)
  # Much of a file's compile time goes on pybind11 itself, so they are compiled as one.
  set_target_properties(${name} PROPERTIES UNITY_BUILD ${WCSLP_UNITY})
  target_compile_definitions(${name} PRIVATE
    WCSLP_MODULE=${name} WCSLP_REGISTER_BYTES=${register_bytes} WCSLP_AVX=$<BOOL:${WCSLP_AVX}>)
  target_include_directories(${name} PRIVATE lib)
  target_link_libraries(${name} PRIVATE Threads::Threads)
  target_compile_features(${name} PRIVATE cxx_std_17)
  target_compile_options(${name} PRIVATE
    -Wall -Wextra -ffp-contract=fast -fno-math-errno -fno-trapping-math -fopenmp-simd ${ARGN})
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    # From GCC 13, some loops would not fuse, and a vector's bits would depend on its neighbours.
    target_compile_options(${name} PRIVATE --param=avoid-fma-max-bits=0)
    target_compile_options(${name} PRIVATE -fcx-limited-range)  # no library call for infinities
  endif()
  if(WCSLP_WERROR)
    target_compile_options(${name} PRIVATE -Werror)
  endif()
  if(WCSLP_SANITIZE)
    set(sanitize -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
    target_compile_options(${name} PRIVATE ${sanitize} -g1)
    target_link_options(${name} PRIVATE ${sanitize})
  endif()
  install(TARGETS ${name} LIBRARY DESTINATION ${python_dir}/wcslp)
endfunction()

# The portable module says which of the others the processor can run, before any is loaded.
wcslp_module(_kernel 16)
if(WCSLP_AVX)
  wcslp_module(_kernel_avx2 32 -mavx2 -mfma)
  wcslp_module(_kernel_avx512 64 -mavx2 -mfma -mavx512f -mavx512vl -mavx512dq -mavx512bw)
endif()

install(DIRECTORY python/ DESTINATION ${python_dir}
  FILES_MATCHING PATTERN "*.py" PATTERN "*.pyi" PATTERN "py.typed" PATTERN "*.txt"
  PATTERN "__pycache__" EXCLUDE)
# Inside the package, `wcslp grc` and `wcslp demo` find these however it was installed.
install(DIRECTORY grc examples DESTINATION ${python_dir}/wcslp/share
  FILES_MATCHING PATTERN "*.yml" PATTERN "*.grc" PATTERN "*.csv")
