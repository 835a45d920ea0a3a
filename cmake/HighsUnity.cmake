# Compiles HiGHS in batches of files, as HiGHS itself does on macOS. Much of its compile time goes to headers that
# every file includes.

if(DEFINED ENV{CMAKE_TOOLCHAIN_FILE})
  include("$ENV{CMAKE_TOOLCHAIN_FILE}")
endif()

set(CMAKE_UNITY_BUILD ON CACHE BOOL "")
set(CMAKE_UNITY_BUILD_BATCH_SIZE 8 CACHE STRING "")
