# Each header compiles alone: the build fails otherwise. A precompiled header would hide a missing
# include. Nothing is instantiated, so this costs no more than a check of syntax.
file(GLOB_RECURSE headers CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/include
  ${PROJECT_SOURCE_DIR}/include/*.hpp)
foreach(header IN LISTS headers)
  set(part fmm)
  if(header MATCHES "^fmm/mpi")
    set(part mpi)
  endif()
  file(CONFIGURE OUTPUT ${header}.cpp CONTENT "#include <${header}>\n")
  list(APPEND ${part}_units ${CMAKE_CURRENT_BINARY_DIR}/${header}.cpp)
endforeach()
foreach(part fmm mpi)
  if(TARGET fmm::${part} AND ${part}_units)
    add_library(fmm_headers_${part} OBJECT ${${part}_units})
    target_link_libraries(fmm_headers_${part} PRIVATE fmm::${part})
    target_compile_options(fmm_headers_${part} PRIVATE -O0)
  endif()
endforeach()

foreach(route installed fetched)
  add_test(NAME "A consumer builds and runs with fmm ${route}"
    COMMAND ${CMAKE_COMMAND} -DROUTE=${route} -DSOURCE=${PROJECT_SOURCE_DIR}
            -DBUILD=${PROJECT_BINARY_DIR} -DGENERATOR=${CMAKE_GENERATOR}
            -DCOMPILER=${CMAKE_CXX_COMPILER} "-DPREFIXES=${CMAKE_PREFIX_PATH}"
            -P ${CMAKE_CURRENT_SOURCE_DIR}/consume.cmake)
  set_tests_properties("A consumer builds and runs with fmm ${route}" PROPERTIES
    LABELS package COST 100 ENVIRONMENT OMP_WAIT_POLICY=passive)
endforeach()
