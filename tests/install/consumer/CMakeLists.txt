# An outside project. It takes polycut from POLYCUT_SOURCE, from POLYCUT_URL, or else from an install.
cmake_minimum_required(VERSION 3.21...3.31)
project(consumer C)

if(POLYCUT_SOURCE)
  add_subdirectory("${POLYCUT_SOURCE}" polycut)
elseif(POLYCUT_URL)
  include(FetchContent)
  FetchContent_Declare(polycut GIT_REPOSITORY "${POLYCUT_URL}" GIT_TAG "${POLYCUT_TAG}")
  FetchContent_MakeAvailable(polycut)
else()
  find_package(polycut 999 QUIET)
  if(polycut_FOUND)
    message(FATAL_ERROR "polycut ${polycut_VERSION} passed for version 999")
  endif()
  find_package(polycut 0.1 REQUIRED COMPONENTS ${POLYCUT_COMPONENTS})
endif()

# The C compiler links it, so the C++ runtime must come with the target.
add_executable(static_from_c "${C_PROGRAM}")
target_link_libraries(static_from_c PRIVATE polycut::static m)

if(SCIP_PROGRAM)
  find_package(SCIP CONFIG REQUIRED)
  add_executable(static_with_scip "${SCIP_PROGRAM}")
  target_link_libraries(static_with_scip PRIVATE polycut::static libscip m)
endif()

enable_language(CXX)
add_executable(shared_from_cxx "${CXX_PROGRAM}")
target_compile_features(shared_from_cxx PRIVATE cxx_std_17)
target_link_libraries(shared_from_cxx PRIVATE polycut::polycut)

if(WITH_OWN_HIGHS)
  find_package(highs CONFIG REQUIRED)
  foreach(kind polycut static)
    add_executable(two_highs_${kind} two_highs.c)
    target_link_libraries(two_highs_${kind} PRIVATE polycut::${kind} highs::highs m)
    # The hard case: the program offers its HiGHS to every library that it loads.
    set_target_properties(two_highs_${kind} PROPERTIES ENABLE_EXPORTS ON)
    # HiGHS's header declares a static function that it never defines.
    target_compile_options(two_highs_${kind} PRIVATE -Wno-unused-function)
  endforeach()

  configure_file(adapter.c adapter.cpp COPYONLY)
  add_executable(adapter_c adapter.c)
  add_executable(adapter_cxx "${PROJECT_BINARY_DIR}/adapter.cpp")
  foreach(program adapter_c adapter_cxx)
    target_link_libraries(${program} PRIVATE polycut::polycut highs::highs m)
    target_compile_options(${program} PRIVATE -Wno-unused-function)
    # Warnings in polycut's headers count.
    set_target_properties(${program} PROPERTIES NO_SYSTEM_FROM_IMPORTED ON)
    target_include_directories(${program} SYSTEM PRIVATE "$<TARGET_PROPERTY:highs::highs,INTERFACE_INCLUDE_DIRECTORIES>")
  endforeach()
  set_target_properties(adapter_c PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)
endif()
