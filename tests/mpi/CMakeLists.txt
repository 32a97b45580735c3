set(FMM_TEST_MPI_KERNELS cauchy CACHE STRING "The files of tests/kernels that also run on ranks")

# The accuracy tests of the serial evaluator serve the one on ranks too.
list(TRANSFORM FMM_TEST_MPI_KERNELS REPLACE "(.+)" "../kernels/\\1.cpp" OUTPUT_VARIABLE kernels)
set(sources evaluator.cpp physics.cpp virial.cpp ${kernels})
if(FMM_TEST_UNITS)
  list(TRANSFORM sources PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/)
  list(TRANSFORM sources REPLACE "/mpi/\\.\\./" "/")
  fmm_merge_sources(${CMAKE_CURRENT_BINARY_DIR}/merged.cpp ${sources})
  set(sources ${CMAKE_CURRENT_BINARY_DIR}/merged.cpp)
endif()
add_executable(fmm_mpi_tests ${sources})
target_compile_options(fmm_mpi_tests PRIVATE -DFMM_TEST_ON_RANKS)
target_link_libraries(fmm_mpi_tests PRIVATE fmm_test_subjects fmm_under_test fmm_test_main fmm::mpi)

# Runs a command on some ranks of this machine, however few its cores and whoever the user is.
# The settings are Open MPI's, and other MPIs ignore them.
function(fmm_add_mpi_test name ranks)
  add_test(NAME ${name} COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} ${ARGN})
  set(environment OMP_WAIT_POLICY=passive OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_hwloc_base_binding_policy=none
    OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader
    OMPI_MCA_btl_vader_single_copy_mechanism=none OMPI_MCA_oob_tcp_if_include=lo)
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 1800 LABELS mpi)
endfunction()

find_package(MPI REQUIRED COMPONENTS CXX)
foreach(ranks 1 2 5)
  fmm_add_mpi_test(mpi_on_${ranks}_ranks ${ranks} $<TARGET_FILE:fmm_mpi_tests> ~[slow])
endforeach()
fmm_add_mpi_test(mpi_on_3_ranks 3 $<TARGET_FILE:fmm_mpi_tests> ~[large]~[table])
if(TARGET fmm_example_cluster)
  fmm_add_mpi_test(example_cluster 3 $<TARGET_FILE:fmm_example_cluster> 5000)
endif()
