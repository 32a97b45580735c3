find_package(benchmark 1.7 REQUIRED)

# What knows nothing of fmm, and is not timed, compiles quickly.
add_library(fmm_bench_common STATIC common/arguments.cpp common/clouds.cpp common/output.cpp)
target_include_directories(fmm_bench_common PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(fmm_bench_common PUBLIC FMM_RESULTS="${PROJECT_BINARY_DIR}/results")
target_compile_options(fmm_bench_common PRIVATE $<$<CONFIG:Release>:-O1>)

set(harness suite/cases.cpp suite/isolated.cpp suite/main.cpp suite/measure.cpp suite/peers.cpp
  suite/report.cpp)
set_source_files_properties(${harness} PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)
file(GLOB sums CONFIGURE_DEPENDS sums/*.cpp)
add_executable(fmm_bench ${sums} suite/operators.cpp ${harness})
target_link_libraries(fmm_bench PRIVATE
  fmm_bench_common fmm::native benchmark::benchmark ${CMAKE_DL_LIBS})

add_executable(fmm_paper paper/solvers.cpp paper/experiments.cpp paper/main.cpp)
target_link_libraries(fmm_paper PRIVATE fmm_bench_common fmm::native)
