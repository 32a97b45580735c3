cmake_minimum_required(VERSION 3.21...3.25)
project(fmm VERSION 0.1.0 DESCRIPTION "Fast multipole sums in 2D and 3D" LANGUAGES CXX)

option(FMM_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(FMM_BUILD_BENCH "Build the benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(FMM_BUILD_EXAMPLES "Build the demo and the examples" ${PROJECT_IS_TOP_LEVEL})
option(FMM_USE_OPENMP "Run on OpenMP threads where the compiler has them" ON)

get_property(multi_config GLOBAL PROPERTY GENERATOR_IS_MULTI_CONFIG)
if(PROJECT_IS_TOP_LEVEL AND NOT multi_config AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

include(GNUInstallDirs)
include(cmake/fmmDependencies.cmake)
fmm_find_dependencies(missing)
if(missing)
  message(FATAL_ERROR "${missing}")
endif()

add_library(fmm INTERFACE)
add_library(fmm::fmm ALIAS fmm)
target_compile_features(fmm INTERFACE cxx_std_20)
target_include_directories(fmm INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(fmm INTERFACE fmm::detail::dependencies)

add_library(fmm_native INTERFACE)
add_library(fmm::native ALIAS fmm_native)
set_target_properties(fmm_native PROPERTIES EXPORT_NAME native)
target_link_libraries(fmm_native INTERFACE fmm fmm::detail::host_flags)

fmm_add_mpi_target()

include(cmake/Install.cmake)

if(FMM_BUILD_TESTS OR FMM_BUILD_BENCH OR FMM_BUILD_EXAMPLES)
  include(cmake/Development.cmake)
endif()
if(FMM_BUILD_TESTS)
  enable_testing()
endif()
if(FMM_BUILD_EXAMPLES)
  add_subdirectory(examples)
endif()
if(FMM_BUILD_TESTS)
  add_subdirectory(tests)
endif()
if(FMM_BUILD_BENCH AND EXISTS ${PROJECT_SOURCE_DIR}/bench/CMakeLists.txt)
  add_subdirectory(bench)
endif()
