# The relocatable package: headers, targets, version and licence.

include(CMakePackageConfigHelpers)

set(package_folder ${CMAKE_INSTALL_DATADIR}/cmake/fmm)
configure_package_config_file(${CMAKE_CURRENT_LIST_DIR}/fmmConfig.cmake.in fmmConfig.cmake
  INSTALL_DESTINATION ${package_folder} PATH_VARS CMAKE_INSTALL_INCLUDEDIR NO_SET_AND_CHECK_MACRO)
# A release keeps the public names of those before it.
write_basic_package_version_file(fmmConfigVersion.cmake
  COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)

install(DIRECTORY include/fmm TYPE INCLUDE)
install(TARGETS fmm fmm_native EXPORT fmmTargets)
install(EXPORT fmmTargets NAMESPACE fmm:: DESTINATION ${package_folder})
install(FILES
  ${PROJECT_BINARY_DIR}/fmmConfig.cmake
  ${PROJECT_BINARY_DIR}/fmmConfigVersion.cmake
  ${CMAKE_CURRENT_LIST_DIR}/fmmDependencies.cmake
  ${CMAKE_CURRENT_LIST_DIR}/fmmPrecompile.cmake
  DESTINATION ${package_folder})
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/fmm)
