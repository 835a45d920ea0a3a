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
option(POLYCUT_INSTALL "Make polycut's install rules" ${PROJECT_IS_TOP_LEVEL})

include(GNUInstallDirs)
include(cmake/Cargo.cmake)

# Both libraries are made of this object, so neither the bundled HiGHS nor Rust's runtime can meet a program's own.
set(prelinked_object "${PROJECT_BINARY_DIR}/polycut.o")
set(prelink "${PROJECT_SOURCE_DIR}/cmake/prelink.sh" "${PROJECT_SOURCE_DIR}/include/polycut.h" "${cargo_archive}")
add_custom_command(OUTPUT "${prelinked_object}"
  COMMAND sh ${prelink} "${prelinked_object}" "$<$<NOT:$<CONFIG:Debug,RelWithDebInfo>>:-S>"
  DEPENDS ${prelink}
  COMMENT "Hiding all symbols but polycut's"
  COMMAND_EXPAND_LISTS VERBATIM)
add_custom_target(polycut_prelink DEPENDS "${prelinked_object}")
add_dependencies(polycut_prelink polycut_cargo)

# By name, so that a project with only C enabled gets the C++ runtime too.
set(system_libraries m pthread ${CMAKE_DL_LIBS})
if(POLYCUT_HIGHS AND APPLE)
  list(PREPEND system_libraries c++)
elseif(POLYCUT_HIGHS)
  list(PREPEND system_libraries stdc++)
endif()

# A process has one libstdc++.so. A shared polycut that loaded the system's would break a SCIP that needs a newer one.
set(SHARED_needs ${system_libraries})
set(STATIC_needs ${system_libraries})
if(POLYCUT_HIGHS AND NOT APPLE)
  execute_process(COMMAND "${CMAKE_C_COMPILER}" -print-file-name=libstdc++.a
    OUTPUT_VARIABLE static_runtime OUTPUT_STRIP_TRAILING_WHITESPACE)
  if(IS_ABSOLUTE "${static_runtime}")
    list(TRANSFORM SHARED_needs REPLACE "^stdc[+][+]$" "${static_runtime}")
  endif()
endif()

foreach(kind SHARED STATIC)
  string(TOLOWER "polycut_${kind}" target)
  add_library(${target} ${kind} "${prelinked_object}")
  add_dependencies(${target} polycut_prelink)
  set_target_properties(${target} PROPERTIES OUTPUT_NAME polycut LINKER_LANGUAGE C)
  target_link_libraries(${target} PRIVATE ${${kind}_needs})
  target_include_directories(${target} INTERFACE
    "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>" "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
endforeach()

# No release breaks the ABI, so the soname does not follow the version.
set_target_properties(polycut_shared PROPERTIES EXPORT_NAME polycut VERSION ${PROJECT_VERSION} SOVERSION 0)
set_target_properties(polycut_static PROPERTIES EXPORT_NAME static)
add_library(polycut::polycut ALIAS polycut_shared)
add_library(polycut::static ALIAS polycut_static)

if(NOT APPLE)
  # Some linkers export symbols of their own, such as _end.
  target_link_options(polycut_shared PRIVATE "LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map")
endif()

if(POLYCUT_INSTALL)
  include(cmake/Install.cmake)
endif()
