cmake_minimum_required(VERSION 3.20...4.0)
project(hestoncore VERSION 0.1.0 LANGUAGES CXX)

option(HESTONCORE_OPENMP "Use OpenMP, if the compiler has it" ON)
option(HESTONCORE_PYTHON "Build the Python extension" OFF)
option(HESTONCORE_TESTS "Build the C++ tests" OFF)
option(HESTONCORE_EMULATE_AVX512 "For tests: build the 512-bit kernels from baseline instructions" OFF)

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "hestoncore needs GCC 12 or later, or Clang 15 or later, for their vector types")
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

add_library(hestoncore_core STATIC
  cpp/src/backward_pass.cpp
  cpp/src/checks.cpp
  cpp/src/cloud_resampler.cpp
  cpp/src/conditional_filter.cpp
  cpp/src/continuous/augmentation.cpp
  cpp/src/continuous/block_filter.cpp
  cpp/src/continuous/inference.cpp
  cpp/src/continuous/lone_factor.cpp
  cpp/src/continuous/many_factors.cpp
  cpp/src/continuous/nodes.cpp
  cpp/src/continuous/square_root.cpp
  cpp/src/continuous/stepper.cpp
  cpp/src/distributions.cpp
  cpp/src/execution.cpp
  cpp/src/first_particles.cpp
  cpp/src/forecast.cpp
  cpp/src/grid_filter.cpp
  cpp/src/grid_population.cpp
  cpp/src/guide.cpp
  cpp/src/kernels/isa_avx2.cpp
  cpp/src/kernels/isa_avx512.cpp
  cpp/src/kernels/isa_baseline.cpp
  cpp/src/lane_filter.cpp
  cpp/src/mean_path.cpp
  cpp/src/model.cpp
  cpp/src/next_return.cpp
  cpp/src/non_centred.cpp
  cpp/src/particle_filter.cpp
  cpp/src/regression.cpp
  cpp/src/resample.cpp
  cpp/src/return_law.cpp
  cpp/src/simulate.cpp
  cpp/src/smoother.cpp
  cpp/src/sorter.cpp
  cpp/src/swarm.cpp
  cpp/src/tracker.cpp
  cpp/src/tracker_text.cpp
  cpp/src/weighted_filter.cpp)
add_library(hestoncore::core ALIAS hestoncore_core)
target_compile_features(hestoncore_core PUBLIC cxx_std_20)
target_include_directories(hestoncore_core
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
  PRIVATE cpp/src)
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
  pybind11_add_module(_core NO_EXTRAS OPT_SIZE
    cpp/bindings/continuous.cpp
    cpp/bindings/gibbs.cpp
    cpp/bindings/learning.cpp
    cpp/bindings/module.cpp
    cpp/bindings/risk.cpp
    cpp/bindings/worker.cpp)
  target_include_directories(_core PRIVATE cpp/src)
  target_link_libraries(_core PRIVATE hestoncore::core Threads::Threads ${hestoncore_openmp})
  target_compile_definitions(_core PRIVATE HESTONCORE_VERSION="${PROJECT_VERSION}")
  install(TARGETS _core LIBRARY DESTINATION hestoncore)
endif()

if(HESTONCORE_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()
