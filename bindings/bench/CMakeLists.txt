# The C library with one kernel, and beside it the same sum straight from the headers.
cmake_minimum_required(VERSION 3.21...3.25)
project(fmm_bindings_bench LANGUAGES CXX)

set(FMM_BUILD_C ON CACHE BOOL "" FORCE)
set(FMM_C_KERNELS laplace_3d CACHE STRING "" FORCE)
add_subdirectory(../.. fmm)

add_executable(from_cpp from_cpp.cpp)
target_link_libraries(from_cpp PRIVATE fmm::native)

enable_language(C)
add_executable(from_c from_c.c)
target_link_libraries(from_c PRIVATE fmm::c)
