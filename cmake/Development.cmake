# Warnings and sanitizers for the project's own programs. Consumers see none of this.

set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# A warning that a later compiler invents should not stop a user's build.
set(compiler "${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
set(checked_compiler OFF)
if(compiler MATCHES "^(GNU 12|Clang 14)\\.")
  set(checked_compiler ON)
endif()
option(FMM_WERROR "Make warnings errors; on by default under GCC 12 and Clang 14"
  ${checked_compiler})
add_compile_options(-Wall -Wextra -Wpedantic $<$<BOOL:${FMM_WERROR}>:-Werror>)
if(compiler MATCHES "^GNU 12\\.[12]\\.")
  # These versions warn about their own AVX-512 intrinsics, wherever one is inlined.
  add_compile_options(-Wno-uninitialized -Wno-maybe-uninitialized)
endif()

set(FMM_SANITIZE "" CACHE STRING "address (with undefined behaviour), address-quick or thread")
set_property(CACHE FMM_SANITIZE PROPERTY STRINGS "" address address-quick thread)
if(FMM_SANITIZE MATCHES "^address(-quick)?$")
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
  if(FMM_SANITIZE STREQUAL "address-quick")
    # Compiles 2.5 times as fast. AddressSanitizer still sees a bad pointer that is followed.
    add_compile_options(-fno-sanitize=null,alignment,pointer-overflow,object-size,vptr
      -fno-unroll-loops $<$<CXX_COMPILER_ID:Clang>:-fsanitize-address-outline-instrumentation>)
  endif()
elseif(FMM_SANITIZE STREQUAL "thread")
  add_compile_options(-fsanitize=thread)
  add_link_options(-fsanitize=thread)
elseif(FMM_SANITIZE)
  message(FATAL_ERROR
    "FMM_SANITIZE is '${FMM_SANITIZE}'; allowed: address, address-quick, thread or nothing")
endif()

if(FMM_SANITIZE)
  add_compile_definitions(FMM_SANITIZED)
endif()

option(FMM_LINT "Define the target fmm_lint, which runs clang-tidy" OFF)

# Real inputs, which are not part of the repository. Tests skip when they are absent.
cmake_path(SET default_data NORMALIZE "${PROJECT_SOURCE_DIR}/../shared/data")
set(FMM_DATA_DIR "${default_data}" CACHE PATH "The folder of real inputs for the tests")
