find_package(benchmark 1.7 REQUIRED)

include(common/Library.cmake)

set(harness suite/cases.cpp suite/job_cases.cpp suite/main.cpp suite/measure.cpp suite/peers.cpp
  suite/register_case.cpp suite/report.cpp)
set_source_files_properties(${harness} PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)
file(GLOB sums CONFIGURE_DEPENDS sums/*.cpp)
add_executable(fmm_bench ${sums} jobs/any_job.cpp suite/operators.cpp ${harness})
target_link_libraries(fmm_bench PRIVATE
  fmm_bench_common fmm::native benchmark::benchmark ${CMAKE_DL_LIBS})

add_executable(fmm_fit fit/fit.cpp)
target_compile_definitions(fmm_fit PRIVATE FMM_REFITS_CONSTANTS)
target_link_libraries(fmm_fit PRIVATE fmm_bench_common fmm::native)

add_executable(fmm_paper paper/solvers.cpp paper/experiments.cpp paper/main.cpp)
target_link_libraries(fmm_paper PRIVATE fmm_bench_common fmm::native)

# It reads its mesh as the examples do.
if(FMM_BUILD_EXAMPLES)
  add_executable(fmm_layers elements/layers.cpp)
  target_link_libraries(fmm_layers PRIVATE fmm_example_support)
endif()
