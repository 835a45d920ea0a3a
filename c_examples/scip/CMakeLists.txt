# Builds the examples on SCIP, against an installed polycut and an installed SCIP.
cmake_minimum_required(VERSION 3.21...3.31)
project(polycut_on_scip C CXX)
set(CMAKE_C_STANDARD 99)
set(CMAKE_CXX_STANDARD 17)
# bin_packing compares times, which mean nothing without optimisation.
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

find_package(polycut 0.1 REQUIRED COMPONENTS highs)
find_package(SCIP CONFIG REQUIRED)

add_executable(bin_packing bin_packing.cpp)
target_link_libraries(bin_packing PRIVATE polycut::polycut libscip)
# conda-forge's SCIP needs the C++ runtime that lies beside it, which is newer than most compilers' own.
target_link_directories(bin_packing PRIVATE "$<TARGET_FILE_DIR:libscip>")

add_executable(portfolio portfolio.c)
target_link_libraries(portfolio PRIVATE polycut::polycut libscip m)
