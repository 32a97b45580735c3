add_executable(fmm_example_cluster cluster.cpp)
set_target_properties(fmm_example_cluster PROPERTIES OUTPUT_NAME cluster)
target_link_libraries(fmm_example_cluster PRIVATE fmm::mpi fmm::native)
