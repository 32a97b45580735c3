find_package(Catch2 CONFIG QUIET)
if(NOT Catch2_FOUND OR Catch2_VERSION VERSION_LESS 2.13)
  message(FATAL_ERROR
    "The tests need Catch2 2.13 or 3 (Debian: catch2). -DFMM_BUILD_TESTS=OFF leaves them out.")
endif()
include(${Catch2_DIR}/Catch.cmake)

set(FMM_TEST_VECTORS native CACHE STRING "The instruction set of the tests")
set_property(CACHE FMM_TEST_VECTORS PROPERTY STRINGS native baseline sse2 avx2 avx512)
set(FMM_TEST_FOLDERS "core;autodiff;tree;expansion;near;kernels;elements;passes;mesh;periodic;accuracy;api"
  CACHE STRING
  "The folders of tests/, or single files, that go into fmm_tests")
set(FMM_TEST_FILTER "" CACHE STRING "The Catch2 test cases that ctest runs, such as ~[slow]")
set(FMM_TEST_UNITS 0 CACHE STRING "Merge fmm_tests into this many translation units; 0 does not")
option(FMM_TEST_PHYSICS "Test elasticity, Maxwell and the other kernels of tests/physics" ON)
option(FMM_TEST_PACKAGE "Test the package, and each public header alone" ON)
option(FMM_TEST_INNER_HEADERS "Compile the other headers alone too" OFF)

# Catch2 with main(), and tests/ on the include path.
add_library(fmm_test_main STATIC main.cpp)
target_include_directories(fmm_test_main PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(fmm_test_main PUBLIC FMM_DATA_DIR="${FMM_DATA_DIR}")
target_compile_options(fmm_test_main PRIVATE -O0)
target_link_libraries(fmm_test_main PUBLIC Catch2::Catch2)

# The library as the tests compile it. -O2 compiles faster than -O3 and tests the same code.
add_library(fmm_under_test INTERFACE)
target_link_libraries(fmm_under_test INTERFACE fmm::fmm)
target_compile_options(fmm_under_test INTERFACE $<$<CONFIG:Release>:-O2>)
if(FMM_TEST_VECTORS STREQUAL "native")
  target_link_libraries(fmm_under_test INTERFACE fmm::native)
elseif(FMM_TEST_VECTORS STREQUAL "sse2")
  target_compile_options(fmm_under_test INTERFACE -march=x86-64)
elseif(FMM_TEST_VECTORS STREQUAL "avx2")
  target_compile_options(fmm_under_test INTERFACE -march=x86-64-v3)
elseif(FMM_TEST_VECTORS STREQUAL "avx512")
  target_compile_options(fmm_under_test INTERFACE -march=x86-64-v4 -mprefer-vector-width=512)
elseif(NOT FMM_TEST_VECTORS STREQUAL "baseline")
  message(FATAL_ERROR
    "FMM_TEST_VECTORS is '${FMM_TEST_VECTORS}'; allowed: native, baseline, sse2, avx2, avx512")
endif()

# Makes each test case of a Catch2 program a test of ctest.
# Their label is the name of the program, unless LABEL gives one. SPEC narrows the choice.
function(fmm_discover_tests program)
  cmake_parse_arguments(PARSE_ARGV 1 given "" "LABEL;SPEC;PREFIX" "")
  if(NOT given_LABEL)
    set(given_LABEL ${program})
  endif()
  catch_discover_tests(${program} TEST_SPEC ${FMM_TEST_FILTER} ${given_SPEC}
    TEST_PREFIX "${given_PREFIX}" PROPERTIES
    LABELS ${given_LABEL}
    TIMEOUT 1800
    # A case that fails a check and then skips has failed.
    SKIP_REGULAR_EXPRESSION "SKIPPED:.*(cases:[ 1|]*(passed|skipped)|All tests passed)"
    # A name that ctest cannot pass on, such as one with a semicolon, must not pass unseen.
    FAIL_REGULAR_EXPRESSION "No test cases matched"
    # Tests run side by side, so their idle threads must not spin.
    ENVIRONMENT OMP_WAIT_POLICY=passive)
endfunction()

include(${PROJECT_SOURCE_DIR}/cmake/Merge.cmake)

# The tests that loop over all subjects, and their support. They compile no evaluator, so every
# program that registers subjects can share them.
set(patterns support/*.cpp)
if(accuracy IN_LIST FMM_TEST_FOLDERS)
  list(APPEND patterns accuracy/*.cpp periodic/*.cpp)
endif()
file(GLOB_RECURSE shared CONFIGURE_DEPENDS ${patterns})
set(sources ${shared})
if(FMM_TEST_UNITS)
  fmm_merge_sources(${CMAKE_CURRENT_BINARY_DIR}/merged_subjects.cpp ${sources})
  set(sources ${CMAKE_CURRENT_BINARY_DIR}/merged_subjects.cpp)
endif()
add_library(fmm_test_subjects OBJECT ${sources})
target_link_libraries(fmm_test_subjects PRIVATE fmm_under_test fmm_test_main)

set(patterns ${FMM_TEST_FOLDERS})
list(TRANSFORM patterns APPEND /*.cpp REGEX "^[^.]*$")
file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${patterns})
list(REMOVE_ITEM sources ${shared})
if(sources)
  if(FMM_TEST_UNITS)
    fmm_merge_evenly(sources ${FMM_TEST_UNITS})
  endif()
  add_executable(fmm_tests ${sources})
  target_link_libraries(fmm_tests PRIVATE fmm_test_subjects fmm_under_test fmm_test_main)
  if(NOT FMM_TEST_UNITS)
    target_precompile_headers(fmm_tests PRIVATE <Eigen/Core> <xsimd/xsimd.hpp> support/catch.hpp)
  endif()
  if(FMM_TEST_FILTER)
    fmm_discover_tests(fmm_tests)
  else()
    fmm_discover_tests(fmm_tests SPEC ~[thorough]~[table])
    fmm_discover_tests(fmm_tests SPEC [thorough] LABEL thorough)
  endif()
endif()

# The further kernels meet the accuracy tests in a program of their own, which only --all builds.
if(FMM_TEST_PHYSICS)
  file(GLOB sources CONFIGURE_DEPENDS physics/*.cpp)
  if(FMM_TEST_UNITS)
    fmm_merge_sources(${CMAKE_CURRENT_BINARY_DIR}/merged_physics.cpp ${sources})
    set(sources ${CMAKE_CURRENT_BINARY_DIR}/merged_physics.cpp)
  endif()
  add_executable(fmm_physics_tests ${sources})
  target_link_libraries(fmm_physics_tests PRIVATE fmm_test_subjects fmm_under_test fmm_test_main)
  fmm_discover_tests(fmm_physics_tests SPEC ~[thorough]~[large]~[table] PREFIX "physics: ")
  fmm_discover_tests(fmm_physics_tests SPEC [thorough]~[large] PREFIX "physics: " LABEL thorough)
endif()

if(FMM_TEST_PACKAGE)
  add_subdirectory(package)
endif()
if(FMM_BUILD_EXAMPLES)
  add_subdirectory(examples)
endif()
if(TARGET fmm::mpi)
  add_subdirectory(mpi)
endif()

# Each of these programs would compile the engine again, which is a third of their time.
if(FMM_TEST_UNITS GREATER 1)
  set(programs fmm_tests fmm_physics_tests fmm_mpi_tests)
  if(FMM_BUILD_EXAMPLES AND FMM_TEST_VECTORS STREQUAL "native")
    get_directory_property(examples DIRECTORY ${PROJECT_SOURCE_DIR}/examples BUILDSYSTEM_TARGETS)
    list(REMOVE_ITEM examples fmm_example_support)
    list(APPEND programs ${examples} fmm_example_cluster)
  endif()
  add_subdirectory(shared_engine)
  foreach(program IN LISTS programs)
    if(TARGET ${program})
      target_link_libraries(${program} PRIVATE fmm_test_engine)
    endif()
  endforeach()
endif()
