# Builds and installs polycut as a C library. docs/install.md has the options.
cmake_minimum_required(VERSION 3.21...3.31)

file(STRINGS "${CMAKE_CURRENT_LIST_DIR}/Cargo.toml" version_line REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(polycut VERSION ${version} LANGUAGES C
  DESCRIPTION "Cuts and branching for mixed-integer models with binaries under a square root")

if(NOT UNIX OR CMAKE_CROSSCOMPILING)
  message(FATAL_ERROR "polycut's CMake build needs Linux or macOS, and cannot cross-compile")
endif()

option(POLYCUT_HIGHS "Bundle HiGHS, to solve whole models and strengthen cuts by LPs" ON)
option(POLYCUT_INSTALLED_HIGHS "Link the shared HiGHS that pkg-config finds, in the place of the bundled one" OFF)
option(POLYCUT_SCIP_SHELL "Build SCIP's shell with polycut in it, if SCIP is found" ${PROJECT_IS_TOP_LEVEL})
option(POLYCUT_INSTALL "Make polycut's install rules" ${PROJECT_IS_TOP_LEVEL})

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)
include(cmake/Cargo.cmake)

# Both libraries are made of this object, so neither the bundled HiGHS nor Rust's runtime can meet a program's own.
set(prelinked_object "${PROJECT_BINARY_DIR}/polycut.o")
set(prelink "${PROJECT_SOURCE_DIR}/cmake/prelink.sh" "${PROJECT_SOURCE_DIR}/include/polycut.h" "${cargo_archive}")
add_custom_command(OUTPUT "${prelinked_object}"
  COMMAND sh ${prelink} "${prelinked_object}" ${hidden_runtime} "$<$<NOT:$<CONFIG:Debug,RelWithDebInfo>>:-S>"
  DEPENDS ${prelink}
  COMMENT "Hiding all symbols but polycut's"
  COMMAND_EXPAND_LISTS VERBATIM)
add_custom_target(polycut_prelink DEPENDS "${prelinked_object}")
add_dependencies(polycut_prelink polycut_cargo)

foreach(kind SHARED STATIC)
  string(TOLOWER "polycut_${kind}" target)
  add_library(${target} ${kind} "${prelinked_object}")
  add_dependencies(${target} polycut_prelink)
  set_target_properties(${target} PROPERTIES OUTPUT_NAME polycut LINKER_LANGUAGE C)
  target_link_libraries(${target} PRIVATE ${needed_libraries})
  target_include_directories(${target} INTERFACE
    "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>" "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
endforeach()

# No release breaks the ABI, so the soname does not follow the version.
set_target_properties(polycut_shared PROPERTIES EXPORT_NAME polycut VERSION ${PROJECT_VERSION} SOVERSION 0)
set_target_properties(polycut_static PROPERTIES EXPORT_NAME static)
# The folder of an installed HiGHS is named, since INSTALL_RPATH_USE_LINK_PATH would skip one inside the source tree.
set_property(TARGET polycut_shared APPEND PROPERTY INSTALL_RPATH ${polycut_own_highs_LIBRARY_DIRS})
add_library(polycut::polycut ALIAS polycut_shared)
add_library(polycut::static ALIAS polycut_static)

if(NOT APPLE)
  # Some linkers export symbols of their own, such as _end.
  target_link_options(polycut_shared PRIVATE "LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map")
endif()

if(POLYCUT_SCIP_SHELL)
  include(cmake/ScipShell.cmake)
endif()

if(POLYCUT_INSTALL)
  include(cmake/Install.cmake)
endif()
