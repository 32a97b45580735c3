# Defines fmm::fortran in a project that has enabled Fortran. A compiled module serves one compiler
# only, so the project builds it from `source`.
function(fmm_add_fortran_target source)
  if(NOT CMAKE_Fortran_COMPILER_LOADED OR TARGET fmm::fortran)
    return()
  endif()
  set(modules ${CMAKE_CURRENT_BINARY_DIR}/fmm_modules)
  file(MAKE_DIRECTORY ${modules})
  add_library(fmm_fortran STATIC EXCLUDE_FROM_ALL ${source})
  add_library(fmm::fortran ALIAS fmm_fortran)
  set_target_properties(fmm_fortran PROPERTIES
    Fortran_MODULE_DIRECTORY ${modules} POSITION_INDEPENDENT_CODE ON)
  target_include_directories(fmm_fortran INTERFACE ${modules})
  target_link_libraries(fmm_fortran PUBLIC fmm::c)
endfunction()
