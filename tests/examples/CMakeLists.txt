add_executable(fmm_reader_tests reader_test.cpp)
target_link_libraries(fmm_reader_tests PRIVATE fmm_demo_reader fmm_test_main)

add_executable(fmm_demo_tests demo_test.cpp)
target_link_libraries(fmm_demo_tests PRIVATE fmm_demo_program fmm_test_main)

add_executable(fmm_operator_tests linear_operator_test.cpp)
target_link_libraries(fmm_operator_tests PRIVATE fmm::fmm fmm_test_main)

# These run the examples as programs, in this folder of the build.
add_executable(fmm_examples_tests examples_test.cpp mesh_test.cpp)
target_link_libraries(fmm_examples_tests PRIVATE fmm_example_support fmm_test_main)
target_compile_definitions(fmm_examples_tests PRIVATE
  FMM_EXAMPLES_DIR="$<TARGET_FILE_DIR:fmm_example_capacitance>")
foreach(name burton_miller capacitance crystal galaxy interpolation scattering thin_plate vortex water)
  add_dependencies(fmm_examples_tests fmm_example_${name})
endforeach()

foreach(program fmm_reader_tests fmm_demo_tests fmm_operator_tests fmm_examples_tests)
  target_compile_options(${program} PRIVATE -O0)
  fmm_discover_tests(${program})
endforeach()
