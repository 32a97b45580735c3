# The shared library fmm::c, which the Fortran module and the Python package call too.

set(FMM_C_KERNELS all CACHE STRING "The kernels of fmm::c, such as laplace_3d,stokes")
set(FMM_C_VECTORS native CACHE STRING
  "native; dispatch, among SSE2, AVX2 and AVX-512 at run time; or flags, those of the compiler")
set_property(CACHE FMM_C_VECTORS PROPERTY STRINGS native dispatch flags)
option(FMM_C_MERGE "Compile related kernels together: less work in all, in fewer jobs" ON)

set(CMAKE_POSITION_INDEPENDENT_CODE ON)
include(cmake/Units.cmake)
fmm_write_units(units "${FMM_C_KERNELS}")

# The files of src/ run on any processor, and those of src/units/ are compiled for each instruction
# set. The former are linked first, so that theirs are the copies of the inline functions that both
# have, and an old processor can still be told that it is too old.
file(GLOB portable CONFIGURE_DEPENDS src/*.cpp)
add_library(fmm_c_portable OBJECT ${portable})
target_include_directories(fmm_c_portable PRIVATE include)
target_compile_definitions(fmm_c_portable PRIVATE FMM_C_VERSION="${PROJECT_VERSION}")
target_link_libraries(fmm_c_portable PRIVATE fmm::fmm)
set_target_properties(fmm_c_portable PROPERTIES UNITY_BUILD ${FMM_C_MERGE} UNITY_BUILD_BATCH_SIZE 0)

add_library(fmm_c SHARED $<TARGET_OBJECTS:fmm_c_portable>)
add_library(fmm::c ALIAS fmm_c)
set_target_properties(fmm_c PROPERTIES EXPORT_NAME c VERSION ${PROJECT_VERSION} SOVERSION 0)
target_include_directories(fmm_c PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(fmm_c PRIVATE fmm::fmm)
if(CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
  set(exports ${CMAKE_CURRENT_SOURCE_DIR}/src/exports.map)
  target_link_options(fmm_c PRIVATE LINKER:--version-script=${exports})
  set_target_properties(fmm_c PROPERTIES LINK_DEPENDS ${exports})
endif()

# The object library `name`: the kernels, whose table is the symbol `name`.
function(fmm_add_kernels name)
  add_library(${name} OBJECT ${units})
  set_target_properties(${name} PROPERTIES CXX_VISIBILITY_PRESET hidden
    VISIBILITY_INLINES_HIDDEN ON UNITY_BUILD ${FMM_C_MERGE} UNITY_BUILD_MODE GROUP)
  target_include_directories(${name} PRIVATE include src src/units)
  target_compile_definitions(${name} PRIVATE FMM_C_TABLE=${name})
  # The loops that matter are vectorised and unrolled in the source, so -O3 only takes longer.
  target_compile_options(${name} PRIVATE $<$<CONFIG:Release>:-O2>)
  target_link_libraries(${name} PRIVATE fmm::fmm)
endfunction()

# The linker keeps one copy of each inline function of Eigen and the standard library, whatever it
# was compiled for. So each instruction set is linked by itself first, and all of its symbols but
# the table are made local.
function(fmm_add_instruction_set name)
  fmm_add_kernels(${name})
  set_target_properties(${name} PROPERTIES INTERPROCEDURAL_OPTIMIZATION OFF)
  target_compile_options(${name} PRIVATE ${ARGN} -fno-lto $<$<CXX_COMPILER_ID:GNU>:-fno-gnu-unique>)
  add_custom_command(OUTPUT ${name}.o DEPENDS ${name} $<TARGET_OBJECTS:${name}>
    COMMAND ${CMAKE_LINKER} -r --force-group-allocation -o ${name}.o $<TARGET_OBJECTS:${name}>
    COMMAND ${CMAKE_OBJCOPY} --keep-global-symbol=${name} ${name}.o
    COMMAND_EXPAND_LISTS VERBATIM)
  target_sources(fmm_c PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/${name}.o)
endfunction()

if(FMM_C_VECTORS STREQUAL "dispatch")
  if(NOT CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|amd64)$" OR
     NOT CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
    message(FATAL_ERROR "FMM_C_VECTORS=dispatch needs x86-64 and ELF; use FMM_C_VECTORS=flags")
  endif()
  target_compile_definitions(fmm_c_portable PRIVATE FMM_C_DISPATCH)
  fmm_add_instruction_set(fmm_c_sse2)
  fmm_add_instruction_set(fmm_c_avx2 -mavx2 -mfma)
  fmm_add_instruction_set(fmm_c_avx512 -mavx2 -mfma -mavx512f -mavx512dq -mavx512bw -mavx512vl
    -mprefer-vector-width=512)
elseif(FMM_C_VECTORS MATCHES "^(native|flags)$")
  fmm_add_kernels(fmm_c_only)
  if(FMM_C_VECTORS STREQUAL "native")
    target_link_libraries(fmm_c_only PRIVATE fmm::native)
  endif()
  target_sources(fmm_c PRIVATE $<TARGET_OBJECTS:fmm_c_only>)
else()
  message(FATAL_ERROR "FMM_C_VECTORS is '${FMM_C_VECTORS}'; allowed: native, dispatch or flags")
endif()

include(cmake/fmmFortran.cmake)
fmm_add_fortran_target(${CMAKE_CURRENT_SOURCE_DIR}/include/fmm/fmm.f90)

if(FMM_INSTALL)
  install(TARGETS fmm_c EXPORT fmmCTargets)
  install(EXPORT fmmCTargets NAMESPACE fmm:: DESTINATION ${package_folder})
  install(FILES cmake/fmmFortran.cmake DESTINATION ${package_folder})
  install(DIRECTORY include/fmm TYPE INCLUDE)

  file(RELATIVE_PATH prefix_from_pc ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
  string(REGEX REPLACE "/$" "" prefix_from_pc ${prefix_from_pc})
  file(RELATIVE_PATH include_from_prefix ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
  configure_file(cmake/fmm_c.pc.in fmm_c.pc @ONLY)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/fmm_c.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endif()
