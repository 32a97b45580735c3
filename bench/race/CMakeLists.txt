# A project of its own, which builds this tree's jobs around the library of any commit.
cmake_minimum_required(VERSION 3.21...3.25)
project(fmm_race LANGUAGES CXX)

set(FMM_SOURCES ${PROJECT_SOURCE_DIR}/../.. CACHE PATH "A checkout of the library")
set(FMM_VECTORS native CACHE STRING "native, avx2, or baseline for no flags")
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_STANDARD 20)

add_subdirectory(${FMM_SOURCES} fmm EXCLUDE_FROM_ALL)
include(../common/Library.cmake)

add_executable(fmm_race race.cpp)
target_link_libraries(fmm_race PRIVATE fmm_bench_common)
target_compile_options(fmm_race PRIVATE -O0)

# A runner for each function of jobs/sums.hpp, so that a race compiles only the sums that it needs.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ../jobs/sums.hpp)
file(STRINGS ../jobs/sums.hpp sums REGEX "^Figures ")
list(TRANSFORM sums REPLACE "^Figures ([a-z0-9_]+).*" "\\1")
foreach(sum IN LISTS sums)
  add_executable(${sum} runner.cpp)
  target_compile_definitions(${sum} PRIVATE FMM_JOB_SUM=${sum})
  target_link_libraries(${sum} PRIVATE fmm_bench_common fmm::fmm)
  if(FMM_VECTORS STREQUAL "native")
    target_link_libraries(${sum} PRIVATE fmm::native)
  elseif(FMM_VECTORS STREQUAL "avx2")
    target_compile_options(${sum} PRIVATE -march=x86-64-v3)
  endif()
endforeach()
