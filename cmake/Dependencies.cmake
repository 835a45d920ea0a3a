# What the libraries need besides Cargo's archive: ${hidden_runtime} goes into them, and they link ${needed_libraries}.
# For pkg-config, those are the names in ${system_libraries} and the package ${pc_requires}.

set(system_libraries m pthread ${CMAKE_DL_LIBS})
set(hidden_runtime)
set(highs_library)
set(pc_requires)

if(POLYCUT_INSTALLED_HIGHS AND NOT POLYCUT_HIGHS)
  message(FATAL_ERROR "POLYCUT_INSTALLED_HIGHS needs POLYCUT_HIGHS")
elseif(POLYCUT_INSTALLED_HIGHS)
  set(pc_requires "highs >= 1.15")
  find_package(PkgConfig REQUIRED)
  pkg_check_modules(polycut_own_highs REQUIRED highs>=1.15)
  pkg_get_variable(highs_pc_folder highs pcfiledir)
  set(highs_library ${polycut_own_highs_LINK_LIBRARIES})
elseif(POLYCUT_HIGHS AND APPLE)
  # By name, so that a project with only C enabled gets the C++ runtime too.
  list(PREPEND system_libraries c++)
elseif(POLYCUT_HIGHS)
  # A process has one libstdc++.so. A polycut that asked for the system's would break a SCIP that needs a newer one.
  execute_process(COMMAND "${CMAKE_C_COMPILER}" -print-file-name=libstdc++.a
    OUTPUT_VARIABLE static_runtime OUTPUT_STRIP_TRAILING_WHITESPACE)
  if(IS_ABSOLUTE "${static_runtime}")
    set(hidden_runtime "${static_runtime}")
  else()
    list(PREPEND system_libraries stdc++)
  endif()
endif()

set(needed_libraries ${highs_library} ${system_libraries})
