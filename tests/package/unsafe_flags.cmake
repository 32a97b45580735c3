# Each public header must refuse -ffast-math, and each of its unsafe parts must be named.
cmake_minimum_required(VERSION 3.21)

function(require_refusal header flags name)
  execute_process(COMMAND ${COMPILER} -std=c++20 -fsyntax-only -Wfatal-errors ${flags}
    -I${SOURCE}/include -x c++ ${header} RESULT_VARIABLE status ERROR_VARIABLE output)
  if(status EQUAL 0 OR NOT output MATCHES "fmm: [^\n]*${name}")
    message(FATAL_ERROR "${header} with ${flags} gives no error that names ${name}:\n${output}")
  endif()
endfunction()

set(root ${SOURCE}/include/fmm)
file(GLOB headers ${root}/*.hpp ${root}/kernels/*.hpp)
foreach(header ${headers} ${root}/core/options.hpp ${root}/core/stats.hpp
               ${root}/expansion/family.hpp)
  require_refusal(${header} -ffast-math -ffast-math)
endforeach()

set(flags -Ofast -ffinite-math-only)
if(SHOWS_PARTS)
  list(APPEND flags -funsafe-math-optimizations -freciprocal-math -fno-signed-zeros)
  require_refusal(${root}/fmm.hpp "-ffast-math;-fno-finite-math-only" -fassociative-math)
endif()
foreach(flag IN LISTS flags)
  require_refusal(${root}/fmm.hpp ${flag} ${flag})
endforeach()
