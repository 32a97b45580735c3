# The reader knows nothing of fmm, so it and its tests compile quickly.
add_library(fmm_demo_reader STATIC
  layout.cpp pqr.cpp reader.cpp table.cpp text.cpp totals.cpp twins.cpp xyz.cpp)
target_include_directories(fmm_demo_reader PUBLIC ${CMAKE_CURRENT_SOURCE_DIR}/..)
target_compile_options(fmm_demo_reader PRIVATE $<$<CONFIG:Release>:-O1>)

add_library(fmm_demo_program STATIC arguments.cpp cell.cpp program.cpp sums.cpp)
target_link_libraries(fmm_demo_program PUBLIC fmm_demo_reader PRIVATE fmm::native)

add_executable(fmm_demo main.cpp)
set_target_properties(fmm_demo PROPERTIES OUTPUT_NAME demo)
target_link_libraries(fmm_demo PRIVATE fmm_demo_program)
