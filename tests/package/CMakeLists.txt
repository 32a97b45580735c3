# Sets `result` to whether `header` includes `wanted`, directly or not.
function(fmm_includes header wanted result)
  set(pending ${header})
  set(seen "")
  while(pending AND NOT wanted IN_LIST seen)
    list(POP_FRONT pending next)
    file(STRINGS ${PROJECT_SOURCE_DIR}/include/${next} included REGEX "^#include \"fmm/")
    list(TRANSFORM included REPLACE "^#include \"([^\"]+)\".*" "\\1")
    list(REMOVE_ITEM included ${seen} "")
    list(APPEND seen ${included})
    list(APPEND pending ${included})
  endwhile()
  set(${result} OFF PARENT_SCOPE)
  if(wanted IN_LIST seen)
    set(${result} ON PARENT_SCOPE)
  endif()
endfunction()

# Each header compiles alone: the build fails otherwise. Nearly all of the time goes into xsimd, so
# the header that includes it is precompiled, but only for those that include it anyway.
set(precompiled fmm/core/isa.hpp)
file(GLOB_RECURSE headers CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/include
  ${PROJECT_SOURCE_DIR}/include/*.hpp)
foreach(header IN LISTS headers)
  set(unit ${CMAKE_CURRENT_BINARY_DIR}/${header}.cpp)
  file(CONFIGURE OUTPUT ${unit} CONTENT "#include <${header}>\n")
  fmm_includes(${header} ${precompiled} included)
  if(NOT included)
    set_source_files_properties(${unit} PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
  endif()
  if(header MATCHES "^fmm/mpi")
    list(APPEND mpi_units ${unit})
  else()
    list(APPEND fmm_units ${unit})
  endif()
endforeach()
foreach(part fmm mpi)
  if(TARGET fmm::${part} AND ${part}_units)
    add_library(fmm_headers_${part} OBJECT ${${part}_units})
    target_link_libraries(fmm_headers_${part} PRIVATE fmm::${part})
    target_compile_options(fmm_headers_${part} PRIVATE -O0)
    target_precompile_headers(fmm_headers_${part} PRIVATE <${precompiled}>)
  endif()
endforeach()

add_test(NAME "A struct that is no kernel gets one readable error"
  COMMAND ${CMAKE_COMMAND} -DCOMPILER=${CMAKE_CXX_COMPILER}
          "-DFOLDERS=$<TARGET_PROPERTY:fmm_headers_fmm,INCLUDE_DIRECTORIES>"
          -P ${CMAKE_CURRENT_SOURCE_DIR}/no_kernel.cmake)
set_tests_properties("A struct that is no kernel gets one readable error" PROPERTIES
  LABELS package COST 50)

foreach(route installed fetched)
  add_test(NAME "A consumer builds and runs with fmm ${route}"
    COMMAND ${CMAKE_COMMAND} -DROUTE=${route} -DSOURCE=${PROJECT_SOURCE_DIR}
            -DBUILD=${PROJECT_BINARY_DIR} -DGENERATOR=${CMAKE_GENERATOR}
            -DCOMPILER=${CMAKE_CXX_COMPILER} "-DPREFIXES=${CMAKE_PREFIX_PATH}"
            -P ${CMAKE_CURRENT_SOURCE_DIR}/consume.cmake)
  set_tests_properties("A consumer builds and runs with fmm ${route}" PROPERTIES
    LABELS package COST 100 ENVIRONMENT OMP_WAIT_POLICY=passive)
endforeach()
