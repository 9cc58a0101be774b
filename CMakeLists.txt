cmake_minimum_required(VERSION 3.20...4.0)
project(hestoncore VERSION 0.4.0 LANGUAGES CXX)

option(HESTONCORE_OPENMP "Use OpenMP, if the compiler has it" ON)
option(HESTONCORE_PYTHON "Build the Python extension" OFF)
option(HESTONCORE_TESTS "Build the C++ tests" OFF)
option(HESTONCORE_UNITY "Compile the sources in a few groups, which is faster" ON)
option(HESTONCORE_EMULATE_AVX512 "For tests: build the 512-bit kernels from baseline instructions" OFF)
set(HESTONCORE_EXTRA_PARTS "" CACHE PATH "For tests: a folder of further parts of the model")

# The kernels need these compilers' vector types, and the drivers their C++20 ranges.
set(hestoncore_oldest_GNU 12)
set(hestoncore_oldest_Clang 16)
set(hestoncore_oldest ${hestoncore_oldest_${CMAKE_CXX_COMPILER_ID}})
if(NOT hestoncore_oldest AND CMAKE_CXX_COMPILER_ID MATCHES "Clang")
  set(hestoncore_oldest ${hestoncore_oldest_Clang})
endif()
if(NOT hestoncore_oldest OR CMAKE_CXX_COMPILER_VERSION VERSION_LESS hestoncore_oldest)
  message(FATAL_ERROR
    "hestoncore needs GCC ${hestoncore_oldest_GNU} or later, or Clang ${hestoncore_oldest_Clang} or later, "
    "but the compiler is ${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}. "
    "Name another in the environment variable CXX.")
endif()
if(NOT CMAKE_BUILD_TYPE AND CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)

if(SKBUILD)
  # The wheel carries the library and its headers inside the Python package.
  set(CMAKE_INSTALL_LIBDIR hestoncore/lib)
  set(CMAKE_INSTALL_INCLUDEDIR hestoncore/include)
endif()
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

# The suffix finds the copy in the cmeel-eigen package; a system copy works too.
find_package(Eigen3 3.4 CONFIG REQUIRED PATH_SUFFIXES cmeel.prefix/share/eigen3/cmake)
find_package(Threads REQUIRED)

# Each header in model/parts is a part of the model: see model/part.hpp.
set(hestoncore_part_folders ${PROJECT_SOURCE_DIR}/cpp/src/model/parts ${HESTONCORE_EXTRA_PARTS})
list(TRANSFORM hestoncore_part_folders APPEND /*.hpp)
file(GLOB hestoncore_parts CONFIGURE_DEPENDS ${hestoncore_part_folders})
set(hestoncore_part_includes "")
set(hestoncore_part_types "")
foreach(part IN LISTS hestoncore_parts)
  cmake_path(GET part STEM name)
  string(APPEND hestoncore_part_includes "#include \"${part}\"\n")
  list(APPEND hestoncore_part_types ${name}::Part)
endforeach()
list(JOIN hestoncore_part_types ", " hestoncore_part_types)
configure_file(cpp/cmake/part_list.hpp.in generated/part_list.hpp @ONLY)
set(hestoncore_private_includes ${PROJECT_SOURCE_DIR}/cpp/src ${PROJECT_BINARY_DIR}/generated)

# The files of a group are compiled as one, since reading the headers takes most of the time.
# Each instruction set needs a compilation of its own.
file(GLOB hestoncore_dispatch CONFIGURE_DEPENDS cpp/src/dispatch/*.cpp)
add_library(hestoncore_core STATIC ${hestoncore_dispatch})
function(hestoncore_group name)
  list(TRANSFORM ARGN REPLACE "(.+)" "cpp/src/\\1/*.cpp")
  file(GLOB sources CONFIGURE_DEPENDS ${ARGN})
  target_sources(hestoncore_core PRIVATE ${sources})
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${name})
endfunction()
hestoncore_group(algebra base regression estimators/online book book/valuation)
hestoncore_group(filters model resampling filters/grid filters/particle filters/batch filters/lattice
  filters/guided estimators/gibbs estimators/mean_path)
hestoncore_group(continuous model/continuous filters/square_root filters/assumed_density
  estimators/augmentation risk risk/tracker)
hestoncore_group(pricing pricing pricing/*)
set_target_properties(hestoncore_core PROPERTIES UNITY_BUILD ${HESTONCORE_UNITY} UNITY_BUILD_MODE GROUP)
add_library(hestoncore::core ALIAS hestoncore_core)
target_compile_features(hestoncore_core PUBLIC cxx_std_20)
target_include_directories(hestoncore_core
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
  PRIVATE ${hestoncore_private_includes})
target_link_libraries(hestoncore_core PRIVATE $<BUILD_INTERFACE:Eigen3::Eigen>)
# Eigen gets a namespace of its own, so that the linker cannot mix in a caller's copy of its
# functions, built for other vector widths and alignments.
target_compile_definitions(hestoncore_core PRIVATE Eigen=hestoncore_eigen EIGEN_DONT_PARALLELIZE
  $<$<BOOL:${HESTONCORE_EMULATE_AVX512}>:HESTONCORE_EMULATE_AVX512>)
# The input checks and the vector exp rely on IEEE arithmetic, whatever a parent project asks for.
target_compile_options(hestoncore_core PRIVATE
  -fno-fast-math -fno-math-errno -fno-trapping-math -ffp-contract=fast -fexceptions -Wno-psabi)
if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  target_compile_options(hestoncore_core PRIVATE -Wall -Wextra)
else()
  # A parent's warning flags must not stop the build, nor its lack of a build type slow the core.
  target_compile_options(hestoncore_core PRIVATE -w $<$<CONFIG:>:-O3>)
endif()
set_target_properties(hestoncore_core PROPERTIES EXPORT_NAME core OUTPUT_NAME hestoncore
  POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden INTERPROCEDURAL_OPTIMIZATION OFF)

if(HESTONCORE_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    set(hestoncore_openmp OpenMP::OpenMP_CXX)
    target_link_libraries(hestoncore_core PRIVATE OpenMP::OpenMP_CXX)
  endif()
endif()

file(STRINGS cpp/include/hestoncore/version.hpp hestoncore_defines REGEX "^#define")
string(REGEX REPLACE "#define [A-Z_]+ |\"" "" hestoncore_defines "${hestoncore_defines}")
string(REPLACE "." ";" hestoncore_numbers ${PROJECT_VERSION})
if(NOT hestoncore_defines STREQUAL "${PROJECT_VERSION};${hestoncore_numbers}")
  message(FATAL_ERROR "version.hpp must give the version ${PROJECT_VERSION}.")
endif()

set(hestoncore_cmake_dir ${CMAKE_INSTALL_LIBDIR}/cmake/hestoncore)
configure_file(cpp/cmake/hestoncoreConfig.cmake.in hestoncoreConfig.cmake @ONLY)
write_basic_package_version_file(hestoncoreConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS hestoncore_core EXPORT hestoncoreTargets)
install(DIRECTORY cpp/include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT hestoncoreTargets NAMESPACE hestoncore:: DESTINATION ${hestoncore_cmake_dir})
install(FILES ${PROJECT_BINARY_DIR}/hestoncoreConfig.cmake
  ${PROJECT_BINARY_DIR}/hestoncoreConfigVersion.cmake DESTINATION ${hestoncore_cmake_dir})

if(HESTONCORE_PYTHON)
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 3 CONFIG REQUIRED)
  file(GLOB hestoncore_bindings CONFIGURE_DEPENDS cpp/bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS OPT_SIZE ${hestoncore_bindings})
  set_target_properties(_core PROPERTIES UNITY_BUILD ${HESTONCORE_UNITY} UNITY_BUILD_BATCH_SIZE 0)
  target_include_directories(_core PRIVATE ${hestoncore_private_includes})
  target_link_libraries(_core PRIVATE hestoncore::core Threads::Threads ${hestoncore_openmp})
  install(TARGETS _core LIBRARY DESTINATION hestoncore)
endif()

if(HESTONCORE_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()
