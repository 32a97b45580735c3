# Builds and runs consumer/ in a temporary folder, which is kept if a step fails.
#   ROUTE=installed  against a package that was installed and then moved
#   ROUTE=fetched    through FetchContent, without OpenMP and MPI, and on libblas if there is one
cmake_minimum_required(VERSION 3.21)

function(step)
  execute_process(COMMAND ${ARGN} COMMAND_ECHO STDOUT COMMAND_ERROR_IS_FATAL ANY)
endfunction()

# The first block of C++ in the README.
function(extract_readme_program file)
  file(READ ${SOURCE}/README.md text)
  if(NOT text MATCHES "```cpp\n(.*)")
    message(FATAL_ERROR "README.md has no block of C++")
  endif()
  string(FIND "${CMAKE_MATCH_1}" "```" length)
  string(SUBSTRING "${CMAKE_MATCH_1}" 0 ${length} program)
  file(WRITE ${file} "${program}")
endfunction()

function(install_and_move prefix)
  step(${CMAKE_COMMAND} --install ${BUILD} --prefix ${prefix}-before)
  file(RENAME ${prefix}-before ${prefix})
  file(GLOB_RECURSE package_files ${prefix}/*.cmake)
  foreach(file IN LISTS package_files)
    file(READ ${file} text)
    foreach(path ${SOURCE}/ ${BUILD}/ ${prefix}-before)
      string(FIND "${text}" "\"${path}" at)
      if(at GREATER_EQUAL 0)
        message(FATAL_ERROR "${file} is not relocatable: it names ${path}")
      endif()
    endforeach()
  endforeach()
endfunction()

# From the files as they are, so that uncommitted changes count and no checkout is needed.
function(make_repository folder)
  file(COPY ${SOURCE}/CMakeLists.txt ${SOURCE}/LICENSE ${SOURCE}/cmake ${SOURCE}/include
    DESTINATION ${folder} NO_SOURCE_PERMISSIONS)
  # Under a git hook these name the caller's repository.
  foreach(variable GIT_DIR GIT_WORK_TREE GIT_INDEX_FILE)
    unset(ENV{${variable}})
  endforeach()
  set(git git -C ${folder} -c user.name=fmm -c user.email=fmm@example.invalid
    -c commit.gpgsign=false -c core.hooksPath=/dev/null)
  step(${git} -c init.defaultBranch=main init --quiet)
  step(${git} add --all)
  step(${git} commit --quiet --message Snapshot)
endfunction()

execute_process(COMMAND mktemp -d OUTPUT_VARIABLE scratch OUTPUT_STRIP_TRAILING_WHITESPACE
  COMMAND_ERROR_IS_FATAL ANY)
file(COPY ${CMAKE_CURRENT_LIST_DIR}/consumer DESTINATION ${scratch} NO_SOURCE_PERMISSIONS)

if(ROUTE STREQUAL "installed")
  install_and_move(${scratch}/prefix)
  extract_readme_program(${scratch}/consumer/readme.cpp)
  set(options -Dfmm_ROOT=${scratch}/prefix)
else()
  make_repository(${scratch}/repository)
  set(options -DREPOSITORY=file://${scratch}/repository -DFMM_USE_OPENMP=OFF
    -DCMAKE_DISABLE_FIND_PACKAGE_MPI=ON)
  file(GLOB generic_blas /usr/lib*/libblas.so /usr/lib/*/libblas.so)
  if(generic_blas AND NOT BLA_VENDOR)
    set(BLA_VENDOR Generic)
  endif()
endif()

list(JOIN PREFIXES ":" prefixes)
set(ENV{CMAKE_PREFIX_PATH} "${prefixes}:$ENV{CMAKE_PREFIX_PATH}")
step(${CMAKE_COMMAND} -S ${scratch}/consumer -B ${scratch}/build -G ${GENERATOR}
  -DCMAKE_CXX_COMPILER=${COMPILER} -DBLA_VENDOR=${BLA_VENDOR} ${options})
step(${CMAKE_COMMAND} --build ${scratch}/build --parallel 1)
step(${CMAKE_CTEST_COMMAND} --test-dir ${scratch}/build -C Debug --verbose --no-tests=error)
step(${CMAKE_COMMAND} --install ${scratch}/build --config Debug --prefix ${scratch}/consumer-prefix)
if(EXISTS ${scratch}/consumer-prefix)
  message(FATAL_ERROR "fmm installs its files with those of its consumer")
endif()
file(REMOVE_RECURSE ${scratch})
