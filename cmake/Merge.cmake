# Most of the time that a file takes to compile or lint goes into templates that its neighbours
# instantiate too. Merged into one translation unit, they pay once.
include_guard()

# Writes the translation unit `unit`, which includes the sources that follow.
#
# CMake's own unity builds fail when two files use one name. Here each file gets a namespace of its
# own, and its headers are included ahead of that. A file that opens a named namespace or
# specialises a template cannot move, and stays where it is.
function(fmm_merge_sources unit)
  set(headers "")
  set(enclosed "")
  set(unmoved "")
  foreach(source IN LISTS ARGN)
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${source})
    cmake_path(GET source PARENT_PATH folder)
    file(STRINGS ${source} lines REGEX "^#include ")
    foreach(line IN LISTS lines)
      string(REGEX MATCH "[<\"]([^>\"]+)[>\"]" header "${line}")
      if(EXISTS "${folder}/${CMAKE_MATCH_1}")
        set(header "\"${folder}/${CMAKE_MATCH_1}\"")
      endif()
      list(APPEND headers "#if __has_include(${header})\n#include ${header}\n#endif\n")
    endforeach()

    cmake_path(RELATIVE_PATH source BASE_DIRECTORY ${PROJECT_SOURCE_DIR} OUTPUT_VARIABLE name)
    string(MAKE_C_IDENTIFIER ${name} name)
    set(text "#include \"${source}\"\n")
    file(STRINGS ${source} fixed REGEX "^(namespace [a-zA-Z][^=]*{|(template <.*> )?struct [a-z]+::)")
    if(fixed)
      string(APPEND unmoved "#define main main_of_${name}  // NOLINT\n${text}#undef main\n")
    else()
      string(APPEND enclosed "namespace ${name} {\n${text}}\n")
    endif()
  endforeach()
  list(REMOVE_DUPLICATES headers)
  list(JOIN headers "" headers)
  file(CONFIGURE OUTPUT ${unit} CONTENT "${headers}${enclosed}${unmoved}" @ONLY)
endfunction()

# Replaces the sources in the list named `variable` by at most `count` merged units of about equal
# length. Neighbours stay together, since they share the most.
function(fmm_merge_evenly variable count)
  list(LENGTH ${variable} total)
  math(EXPR length "(${total} + ${count} - 1) / ${count}")
  math(EXPR last "${total} - 1")
  set(units "")
  foreach(begin RANGE 0 ${last} ${length})
    list(SUBLIST ${variable} ${begin} ${length} part)
    fmm_merge_sources(${CMAKE_CURRENT_BINARY_DIR}/merged_${begin}.cpp ${part})
    list(APPEND units ${CMAKE_CURRENT_BINARY_DIR}/merged_${begin}.cpp)
  endforeach()
  set(${variable} ${units} PARENT_SCOPE)
endfunction()
