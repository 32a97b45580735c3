add_subdirectory(demo)

# Command lines, meshes and files. Eigen aligns matrices by the vector flags, so they must agree.
add_library(fmm_example_support STATIC support/files.cpp support/mesh.cpp support/program.cpp)
target_link_libraries(fmm_example_support PUBLIC fmm::native fmm_demo_reader)
target_compile_options(fmm_example_support PRIVATE $<$<CONFIG:Release>:-O1>)

# Each NAME.cpp is one program: the target fmm_example_NAME, built as examples/NAME.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  add_executable(fmm_example_${name} ${source})
  set_target_properties(fmm_example_${name} PROPERTIES OUTPUT_NAME ${name})
  target_link_libraries(fmm_example_${name} PRIVATE fmm_example_support)
  target_compile_options(fmm_example_${name} PRIVATE $<$<CONFIG:Release>:-O2>)
endforeach()
