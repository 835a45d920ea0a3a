# Builds each host whose solver is found, against an installed polycut.
cmake_minimum_required(VERSION 3.21...3.31)
project(polycut_hosts C CXX)
set(CMAKE_C_STANDARD 99)
set(CMAKE_CXX_STANDARD 14)

find_package(polycut 0.1 REQUIRED)
add_library(host STATIC host.c)
target_link_libraries(host PUBLIC m)

find_package(PkgConfig)
if(PkgConfig_FOUND)
  pkg_check_modules(CBC IMPORTED_TARGET cbc)
endif()
find_path(GLPK_INCLUDE_DIR glpk.h)
find_library(GLPK_LIBRARY glpk)
find_package(highs CONFIG QUIET)

set(POLYCUT_TARGET polycut::polycut CACHE STRING "polycut::polycut or polycut::static")
target_link_libraries(host PUBLIC ${POLYCUT_TARGET})

if(CBC_FOUND)
  add_executable(cbc_host cbc.cpp)
  target_link_libraries(cbc_host PRIVATE host PkgConfig::CBC)
else()
  message(STATUS "Cbc was not found, so cbc_host is left out")
endif()

if(GLPK_INCLUDE_DIR AND GLPK_LIBRARY)
  add_executable(glpk_host glpk.c)
  target_include_directories(glpk_host SYSTEM PRIVATE "${GLPK_INCLUDE_DIR}")
  target_link_libraries(glpk_host PRIVATE host "${GLPK_LIBRARY}")
else()
  message(STATUS "GLPK was not found, so glpk_host is left out")
endif()

if(highs_FOUND)
  add_executable(highs_host highs.c)
  target_link_libraries(highs_host PRIVATE host highs::highs)
  # HiGHS's header declares a static function that it never defines.
  target_compile_options(highs_host PRIVATE -Wno-unused-function)
else()
  message(STATUS "HiGHS was not found, so highs_host is left out")
endif()
