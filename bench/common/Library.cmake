# What knows nothing of fmm, and is not timed, compiles quickly.
cmake_path(GET CMAKE_CURRENT_LIST_DIR PARENT_PATH bench_folder)
set(common common/arguments.cpp common/clouds.cpp common/isolated.cpp common/output.cpp
  jobs/jobs.cpp)
list(TRANSFORM common PREPEND ${bench_folder}/)
add_library(fmm_bench_common STATIC ${common})
target_include_directories(fmm_bench_common PUBLIC ${bench_folder})
target_compile_definitions(fmm_bench_common PUBLIC FMM_RESULTS="${PROJECT_BINARY_DIR}/results")
target_compile_options(fmm_bench_common PRIVATE $<$<CONFIG:Release>:-O1>)
