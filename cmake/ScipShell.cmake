# The target polycut-scip, if there is a SCIP that polycut supports. No other SCIP may fail the build.

find_package(SCIP CONFIG QUIET)
if(NOT SCIP_FOUND OR SCIP_VERSION VERSION_LESS 9 OR SCIP_VERSION VERSION_GREATER_EQUAL 11)
  message(STATUS "SCIP 9 or 10 was not found, so polycut-scip is left out")
  return()
endif()

include(CheckSymbolExists)
include(CMakePushCheckState)
cmake_push_check_state(RESET)
set(CMAKE_REQUIRED_LIBRARIES libscip)
check_symbol_exists(SCIPcreate scip/scip.h POLYCUT_SCIP_LINKS)
cmake_pop_check_state()
if(NOT POLYCUT_SCIP_LINKS)
  message(STATUS "A C program cannot link the SCIP in ${SCIP_DIR}, so polycut-scip is left out")
  unset(POLYCUT_SCIP_LINKS CACHE)
  return()
endif()

add_executable(polycut-scip shell/main.c)
target_link_libraries(polycut-scip PRIVATE polycut::polycut libscip)

# It finds polycut wherever the install is moved, and SCIP where that is now.
file(RELATIVE_PATH to_libraries "${CMAKE_INSTALL_FULL_BINDIR}" "${CMAKE_INSTALL_FULL_LIBDIR}")
set_property(TARGET polycut-scip APPEND PROPERTY INSTALL_RPATH "$<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>/${to_libraries}")
set_property(TARGET polycut-scip APPEND PROPERTY INSTALL_RPATH "$<TARGET_FILE_DIR:libscip>")
