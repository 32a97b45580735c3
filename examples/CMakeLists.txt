add_subdirectory(demo)

# Each NAME.cpp is one program: the target fmm_example_NAME, built as examples/NAME.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  add_executable(fmm_example_${name} ${source})
  set_target_properties(fmm_example_${name} PROPERTIES OUTPUT_NAME ${name})
  target_link_libraries(fmm_example_${name} PRIVATE fmm::native)
endforeach()
