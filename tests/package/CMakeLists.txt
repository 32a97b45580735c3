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
set(precompiled fmm/simd/isa.hpp)
file(GLOB_RECURSE headers CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/include
  ${PROJECT_SOURCE_DIR}/include/*.hpp)
if(NOT FMM_TEST_INNER_HEADERS)
  list(FILTER headers INCLUDE REGEX "^fmm/((kernels/)?[a-z_]+|core/(options|stats|lattice|report)|expansion/family)\\.hpp$")
endif()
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

# The sources that end in .cc need flags of their own, so the lint does not merge them.
function(fmm_add_package_test name)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES LABELS package)
endfunction()

set(on_x86 OFF)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
  set(on_x86 ON)
endif()
set(shows_parts ${on_x86})
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 12)
  set(shows_parts OFF)
endif()
fmm_add_package_test("Unsafe floating-point flags get an error that names them"
  ${CMAKE_COMMAND} -DCOMPILER=${CMAKE_CXX_COMPILER} -DSOURCE=${PROJECT_SOURCE_DIR}
  -DSHOWS_PARTS=${shows_parts} -P ${CMAKE_CURRENT_SOURCE_DIR}/unsafe_flags.cmake)

add_library(fmm_whole INTERFACE)
target_link_libraries(fmm_whole INTERFACE fmm::fmm $<TARGET_NAME_IF_EXISTS:fmm::mpi>)
target_compile_definitions(fmm_whole INTERFACE $<$<TARGET_EXISTS:fmm::mpi>:FMM_WITH_MPI>)
target_compile_options(fmm_whole INTERFACE -O0)

foreach(place before after)
  add_executable(fmm_neighbours_${place} neighbours.cc)
  target_link_libraries(fmm_neighbours_${place} PRIVATE fmm_whole)
  fmm_add_package_test("Other libraries' headers may come ${place} ours" fmm_neighbours_${place})
endforeach()
target_compile_definitions(fmm_neighbours_before PRIVATE FMM_WITH_GSL)
target_compile_definitions(fmm_neighbours_after PRIVATE FMM_OURS_FIRST)

add_library(fmm_other_flags SHARED process_state.cc)
target_compile_definitions(fmm_other_flags PRIVATE FMM_AS_LIBRARY)
target_compile_options(fmm_other_flags PRIVATE -fvisibility=hidden $<$<BOOL:${on_x86}>:-msse3>)
target_link_libraries(fmm_other_flags PUBLIC fmm::fmm)
add_executable(fmm_process_state process_state.cc)
target_link_libraries(fmm_process_state PRIVATE fmm_other_flags)
fmm_add_package_test("Units with different flags share the state of the process" fmm_process_state)

# Compiles a source of this folder with `compiler`, and with the flags that follow.
function(fmm_add_compile_test name compiler source)
  set(folders "$<TARGET_PROPERTY:fmm_neighbours_before,INCLUDE_DIRECTORIES>")
  add_test(NAME ${name} COMMAND_EXPAND_LISTS
    COMMAND ${compiler} -std=c++20 "-I$<JOIN:${folders},;-I>" ${ARGN}
            $<$<TARGET_EXISTS:fmm::mpi>:-DFMM_WITH_MPI> ${CMAKE_CURRENT_SOURCE_DIR}/${source})
  set_tests_properties(${name} PROPERTIES LABELS package COST 50)
endfunction()

fmm_add_compile_test("The names and header paths of release 0.1 compile"
  ${CMAKE_CXX_COMPILER} release_names.cc -fsyntax-only)

find_program(FMM_CLANG clang++ DOC "A second compiler for the tests of the package")
if(FMM_CLANG AND NOT CMAKE_CROSSCOMPILING)
  fmm_add_compile_test("Clang compiles the library with libc++"
    ${FMM_CLANG} release_names.cc -fsyntax-only -stdlib=libc++)
  set_tests_properties("Clang compiles the library with libc++" PROPERTIES
    SKIP_REGULAR_EXPRESSION "'optional' file not found")
endif()

if(on_x86)
  foreach(processor bdver2 x86-64-v3 x86-64-v4)  # the first has FMA without AVX2
    fmm_add_compile_test("Products are fused on ${processor}"
      ${CMAKE_CXX_COMPILER} fused_products.cc -O1 -march=${processor} -ffp-contract=off -S -o -)
    set_tests_properties("Products are fused on ${processor}" PROPERTIES
      PASS_REGULAR_EXPRESSION "vfmadd[0-9]*ps.*vfnmadd[0-9]*pd")
  endforeach()
endif()

set(routes fetched)
if(FMM_INSTALL)
  list(APPEND routes installed)
endif()
foreach(route IN LISTS routes)
  add_test(NAME "A consumer builds and runs with fmm ${route}"
    COMMAND ${CMAKE_COMMAND} -DROUTE=${route} -DSOURCE=${PROJECT_SOURCE_DIR}
            -DBUILD=${PROJECT_BINARY_DIR} -DGENERATOR=${CMAKE_GENERATOR}
            -DCOMPILER=${CMAKE_CXX_COMPILER} "-DPREFIXES=${CMAKE_PREFIX_PATH}"
            -DBLA_VENDOR=${BLA_VENDOR}
            -P ${CMAKE_CURRENT_SOURCE_DIR}/consume.cmake)
  set_tests_properties("A consumer builds and runs with fmm ${route}" PROPERTIES
    LABELS package COST 100 ENVIRONMENT OMP_WAIT_POLICY=passive)
endforeach()
