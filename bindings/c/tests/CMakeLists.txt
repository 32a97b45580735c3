# A consumer of the installed package that has no C++.
cmake_minimum_required(VERSION 3.21...3.25)
project(fmm_c_tests LANGUAGES C Fortran)

set(CMAKE_C_STANDARD 99)
set(CMAKE_C_EXTENSIONS OFF)
add_compile_options(-Wall -Wextra -Wpedantic -Werror
  "$<$<COMPILE_LANGUAGE:Fortran>:-std=f2018;-fcheck=bounds,pointer>")
find_package(fmm 0.1 REQUIRED COMPONENTS c fortran)
enable_testing()

add_executable(c_tests interface.c)
target_link_libraries(c_tests PRIVATE fmm::c m)
add_test(NAME c COMMAND c_tests)

add_executable(fortran_tests module.f90)
target_link_libraries(fortran_tests PRIVATE fmm::fortran)
add_test(NAME fortran COMMAND fortran_tests)
add_test(NAME fortran_stops_without_status COMMAND sh -c "! $<TARGET_FILE:fortran_tests> stop")
set_tests_properties(fortran_stops_without_status PROPERTIES
  PASS_REGULAR_EXPRESSION "ERROR STOP fmm: plan is null")
