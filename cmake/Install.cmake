# No installed file names the prefix, so the install can be moved.

include(CMakePackageConfigHelpers)
set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/polycut")

install(TARGETS polycut_shared polycut_static EXPORT polycut)
install(FILES include/polycut.h TYPE INCLUDE)
install(DIRECTORY include/polycut TYPE INCLUDE)
install(PROGRAMS "${cargo_command}" TYPE BIN)
if(TARGET polycut-scip)
  install(TARGETS polycut-scip)
endif()
install(FILES LICENSE-APACHE LICENSE-MIT LICENSE-THIRD-PARTY DESTINATION "${CMAKE_INSTALL_DATAROOTDIR}/doc/polycut")

install(EXPORT polycut NAMESPACE polycut:: FILE polycutTargets.cmake DESTINATION "${package_dir}")
configure_package_config_file(cmake/polycutConfig.cmake.in polycutConfig.cmake INSTALL_DESTINATION "${package_dir}")
write_basic_package_version_file(polycutConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES "${PROJECT_BINARY_DIR}/polycutConfig.cmake" "${PROJECT_BINARY_DIR}/polycutConfigVersion.cmake"
  DESTINATION "${package_dir}")

cmake_path(RELATIVE_PATH CMAKE_INSTALL_PREFIX BASE_DIRECTORY "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig"
  OUTPUT_VARIABLE pc_prefix)
foreach(dir LIBDIR INCLUDEDIR)
  cmake_path(RELATIVE_PATH CMAKE_INSTALL_FULL_${dir} BASE_DIRECTORY "${CMAKE_INSTALL_PREFIX}" OUTPUT_VARIABLE pc_${dir})
endforeach()
list(JOIN system_libraries " -l" pc_private)
configure_file(cmake/polycut.pc.in polycut.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/polycut.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
