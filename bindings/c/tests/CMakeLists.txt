# A consumer of the installed package that has no C++.
cmake_minimum_required(VERSION 3.21...3.25)
project(fmm_c_tests LANGUAGES C Fortran)

set(CMAKE_C_STANDARD 99)
set(CMAKE_C_EXTENSIONS OFF)
add_compile_options(-Wall -Wextra -Wpedantic -Werror
  "$<$<COMPILE_LANGUAGE:Fortran>:-std=f2018;-fcheck=bounds,pointer>")
find_package(fmm 0.1 REQUIRED COMPONENTS c fortran)
enable_testing()

# Each file is a program.
file(GLOB programs CONFIGURE_DEPENDS *.c)
foreach(program IN LISTS programs)
  cmake_path(GET program STEM name)
  add_executable(c_${name} ${program})
  target_link_libraries(c_${name} PRIVATE fmm::c m)
  add_test(NAME c_${name} COMMAND c_${name})
endforeach()

# The module again, under the flags of older codes.
get_target_property(module_source fmm::fortran SOURCES)
add_library(flagged STATIC ${module_source})
set_target_properties(flagged PROPERTIES Fortran_MODULE_DIRECTORY flagged_modules)
target_include_directories(flagged INTERFACE ${CMAKE_CURRENT_BINARY_DIR}/flagged_modules)
target_compile_options(flagged PUBLIC -fdefault-integer-8 -fno-automatic -fpack-derived)
target_link_libraries(flagged PUBLIC fmm::c)

file(GLOB programs CONFIGURE_DEPENDS *.f90)
foreach(program IN LISTS programs)
  cmake_path(GET program STEM name)
  foreach(module IN ITEMS fmm::fortran flagged)
    string(REPLACE "fmm::" "" test ${module}_${name})
    add_executable(${test} ${program})
    target_link_libraries(${test} PRIVATE ${module})
    set_target_properties(${test} PROPERTIES Fortran_MODULE_DIRECTORY ${test}_modules)
    add_test(NAME ${test} COMMAND ${test})
  endforeach()
endforeach()

add_test(NAME fortran_stops_without_status COMMAND sh -c "! $<TARGET_FILE:fortran_module> stop")
set_tests_properties(fortran_stops_without_status PROPERTIES
  PASS_REGULAR_EXPRESSION "ERROR STOP fmm: plan is null")
