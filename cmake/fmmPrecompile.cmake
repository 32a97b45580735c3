# fmm_precompile(app "fmm::Laplace, 3" ...) compiles the headers, and the plan and the far field of
# each named evaluator, once for a target. Its sources then compile only the near fields of the
# evaluations that they call. Each argument holds the template arguments of one fmm::Evaluator.
include_guard()

function(fmm_precompile target)
  set(stem ${CMAKE_CURRENT_BINARY_DIR}/fmm_precompiled/${target})
  set(declarations "#pragma once\n#include <fmm/fmm.hpp>\n")
  set(definitions "#include <fmm/fmm.hpp>\n")
  foreach(arguments IN LISTS ARGN)
    string(APPEND declarations "extern template class fmm::Evaluator<${arguments}>;\n")
    string(APPEND definitions "template class fmm::Evaluator<${arguments}>;\n")
  endforeach()
  file(CONFIGURE OUTPUT ${stem}.hpp CONTENT "${declarations}" @ONLY)
  file(CONFIGURE OUTPUT ${stem}.cpp CONTENT "${definitions}" @ONLY)
  target_sources(${target} PRIVATE ${stem}.cpp)
  target_precompile_headers(${target} PRIVATE $<$<COMPILE_LANGUAGE:CXX>:${stem}.hpp>)
endfunction()
