add_executable(fmm_reader_tests reader_test.cpp)
target_link_libraries(fmm_reader_tests PRIVATE fmm_demo_reader fmm_test_main)

add_executable(fmm_demo_tests demo_test.cpp)
target_link_libraries(fmm_demo_tests PRIVATE fmm_demo_program fmm_test_main)

foreach(program fmm_reader_tests fmm_demo_tests)
  target_compile_options(${program} PRIVATE -O0)
  fmm_discover_tests(${program})
endforeach()
