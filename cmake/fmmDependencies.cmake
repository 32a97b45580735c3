# Everything that depends on the machine or the compiler. The source tree and the installed package
# both run this file, so a package holds no path and no flag of the machine that installed it.

include(CheckCXXCompilerFlag)

# Defines fmm::detail::host_flags: the vector flags of the machine that compiles.
function(fmm_find_host_flags)
  add_library(fmm::detail::host_flags INTERFACE IMPORTED)
  set(CMAKE_REQUIRED_QUIET ON)
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64|i.86)$")
    # Without the second flag compilers keep their own loops to 256 bits on AVX-512 machines.
    set(candidates -march=native -mprefer-vector-width=512)
  else()
    set(candidates -mcpu=native)
  endif()
  foreach(flag IN LISTS candidates)
    string(MAKE_C_IDENTIFIER "FMM_HAS${flag}" accepted)
    check_cxx_compiler_flag(${flag} ${accepted})
    if(${accepted})
      target_compile_options(fmm::detail::host_flags INTERFACE $<$<COMPILE_LANGUAGE:CXX>:${flag}>)
    endif()
  endforeach()
endfunction()

# Sets the variable named by `libraries` to what links a BLAS, or to a false value. That is the one
# that BLA_VENDOR names, or else OpenBLAS: FindBLAS alone would settle for a slow one.
function(fmm_find_blas libraries)
  if(NOT "$ENV{BLA_VENDOR}" STREQUAL "")  # FindBLAS puts it first too
    set(BLA_VENDOR $ENV{BLA_VENDOR})
  endif()
  if(BLA_VENDOR AND NOT (BLA_VENDOR STREQUAL "OpenBLAS" AND FMM_OPENBLAS_LIBRARY))
    find_package(BLAS QUIET)
    if(BLAS_FOUND)
      # Never empty, even where the compiler links a BLAS by itself.
      set(${libraries} ${BLAS_LINKER_FLAGS} ${BLAS_LIBRARIES} Threads::Threads PARENT_SCOPE)
    else()
      set(${libraries} "" PARENT_SCOPE)
    endif()
    return()
  endif()
  # Only some builds of OpenBLAS ship a package file, so that file is a hint at most.
  find_package(OpenBLAS CONFIG QUIET)
  list(TRANSFORM OpenBLAS_LIBRARIES REPLACE "/[^/]*$" "" OUTPUT_VARIABLE library_folders)
  find_library(FMM_OPENBLAS_LIBRARY openblas HINTS ${library_folders} DOC "The OpenBLAS library")
  set(${libraries} ${FMM_OPENBLAS_LIBRARY} PARENT_SCOPE)
endfunction()

# Defines fmm::detail::dependencies and fmm::detail::host_flags, or sets the variable named by
# `error` to a message that lists what is missing.
function(fmm_find_dependencies error)
  set(${error} "" PARENT_SCOPE)
  if(TARGET fmm::detail::dependencies)
    return()
  endif()

  # No version is asked of find_package, which would then refuse later major versions.
  if(NOT TARGET Eigen3::Eigen)
    find_package(Eigen3 CONFIG QUIET)
  endif()
  if(NOT TARGET xsimd)
    find_package(xsimd CONFIG QUIET)
  endif()
  find_package(Threads QUIET)
  fmm_find_blas(blas)

  set(missing "")
  if(NOT TARGET Eigen3::Eigen OR (Eigen3_VERSION AND Eigen3_VERSION VERSION_LESS 3.4))
    list(APPEND missing "Eigen 3.4 or later (Debian: libeigen3-dev)")
  endif()
  if(NOT TARGET xsimd OR (xsimd_VERSION AND xsimd_VERSION VERSION_LESS 8.1))
    list(APPEND missing "xsimd 8.1 or later (Debian: libxsimd-dev)")
  endif()
  if(NOT blas AND (BLA_VENDOR OR NOT "$ENV{BLA_VENDOR}" STREQUAL ""))
    list(APPEND missing "the BLAS that BLA_VENDOR names")
  elseif(NOT blas)
    list(APPEND missing "OpenBLAS (Debian: libopenblas-dev) or another BLAS named in BLA_VENDOR")
  endif()
  if(NOT TARGET Threads::Threads)
    list(APPEND missing "a thread library")
  endif()
  if(missing)
    list(JOIN missing ", " missing)
    set(${error} "fmm needs ${missing}. Install what is missing, or add its prefix to \
CMAKE_PREFIX_PATH." PARENT_SCOPE)
    return()
  endif()

  add_library(fmm::detail::dependencies INTERFACE IMPORTED)
  # Debian 12's target xsimd links a library xtl that does not exist, so only its headers are taken.
  get_target_property(xsimd_headers xsimd INTERFACE_INCLUDE_DIRECTORIES)
  target_include_directories(fmm::detail::dependencies INTERFACE "${xsimd_headers}")
  if(FMM_OPENBLAS_INCLUDE_DIR)  # for the consumer's own use: fmm includes no header of a BLAS
    target_include_directories(fmm::detail::dependencies INTERFACE ${FMM_OPENBLAS_INCLUDE_DIR})
  endif()
  target_link_libraries(fmm::detail::dependencies INTERFACE Eigen3::Eigen Threads::Threads ${blas})
  if(FMM_USE_OPENMP)
    find_package(OpenMP QUIET COMPONENTS CXX)
    if(TARGET OpenMP::OpenMP_CXX)
      target_link_libraries(fmm::detail::dependencies INTERFACE OpenMP::OpenMP_CXX)
    else()
      message(STATUS "fmm: this compiler has no OpenMP, so sums run on one thread")
    endif()
  endif()
  fmm_find_host_flags()
endfunction()

# Defines fmm::mpi if this machine has MPI.
function(fmm_add_mpi_target)
  if(TARGET fmm::mpi)
    return()
  endif()
  find_package(MPI QUIET COMPONENTS CXX)
  if(TARGET MPI::MPI_CXX)
    # It is as visible as fmm::fmm: everywhere in a build tree, one directory for a package.
    get_target_property(imported fmm::fmm IMPORTED)
    if(imported)
      add_library(fmm::mpi INTERFACE IMPORTED)
    else()
      add_library(fmm::mpi INTERFACE IMPORTED GLOBAL)
    endif()
    target_link_libraries(fmm::mpi INTERFACE fmm::fmm MPI::MPI_CXX)
  endif()
endfunction()
