# The target fmm_lint runs clang-tidy over every source of the project, in two merged units: the
# tests of the library, and the rest. Headers are checked through the files that include them.

include(${CMAKE_CURRENT_LIST_DIR}/Merge.cmake)
find_program(FMM_CLANG_TIDY clang-tidy REQUIRED)

# The merged units get the definitions and include paths of every program below `folder`.
function(fmm_borrow_settings folder)
  get_directory_property(targets DIRECTORY ${folder} BUILDSYSTEM_TARGETS)
  foreach(target IN LISTS targets)
    get_target_property(type ${target} TYPE)
    if(type STREQUAL "EXECUTABLE")
      target_compile_definitions(fmm_linted PRIVATE $<TARGET_PROPERTY:${target},COMPILE_DEFINITIONS>)
      target_include_directories(fmm_linted PRIVATE $<TARGET_PROPERTY:${target},INCLUDE_DIRECTORIES>)
    endif()
  endforeach()
  get_directory_property(children DIRECTORY ${folder} SUBDIRECTORIES)
  foreach(child IN LISTS children)
    fmm_borrow_settings(${child})
  endforeach()
endfunction()

file(GLOB_RECURSE tests CONFIGURE_DEPENDS tests/*.cpp)
file(GLOB_RECURSE programs CONFIGURE_DEPENDS examples/*.cpp bench/*.cpp)
list(FILTER tests EXCLUDE REGEX "/tests/main\\.cpp$")  # it would bring the whole of Catch2
set(program_tests ${tests})
list(FILTER program_tests INCLUDE REGEX "/tests/(examples|package|mpi)/")
list(REMOVE_ITEM tests ${program_tests})
list(APPEND programs ${program_tests})

# Never built: it puts the units into compile_commands.json. A renamed main() may lack its return.
add_library(fmm_linted OBJECT EXCLUDE_FROM_ALL)
target_link_libraries(fmm_linted PRIVATE fmm::native $<TARGET_NAME_IF_EXISTS:fmm::mpi>)
target_compile_options(fmm_linted PRIVATE -UNDEBUG -Wno-return-type)
target_compile_definitions(fmm_linted PRIVATE FMM_JOB_SUM=laplace3d)  # for bench/race
fmm_borrow_settings(${PROJECT_SOURCE_DIR})

add_custom_target(fmm_lint)
foreach(part tests programs)
  set(unit ${PROJECT_BINARY_DIR}/lint/${part}.cpp)
  fmm_merge_sources(${unit} ${${part}})
  target_sources(fmm_linted PRIVATE ${unit})
  add_custom_target(fmm_lint_${part} VERBATIM COMMENT "Linting the ${part}"
    COMMAND ${FMM_CLANG_TIDY} --quiet --config-file=${PROJECT_SOURCE_DIR}/.clang-tidy
            -p ${PROJECT_BINARY_DIR} ${unit})
  add_dependencies(fmm_lint fmm_lint_${part})
endforeach()
