add_executable(fmm_bench_mpi ranks.cpp)
target_link_libraries(fmm_bench_mpi PRIVATE fmm_bench_common fmm::mpi fmm::native)
