# The target polycut_cargo, which makes ${cargo_archive} and ${cargo_command}.

find_program(POLYCUT_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin" DOC "Rust's build tool")
if(NOT POLYCUT_CARGO)
  message(FATAL_ERROR "Building polycut needs Cargo: install Rust from https://rustup.rs, or set POLYCUT_CARGO")
endif()

set(target_dir "$ENV{CARGO_TARGET_DIR}")
if(target_dir STREQUAL "")
  set(target_dir "${PROJECT_BINARY_DIR}/cargo")
endif()
get_filename_component(target_dir "${target_dir}" ABSOLUTE BASE_DIR "${PROJECT_SOURCE_DIR}")
set(POLYCUT_CARGO_TARGET_DIR "${target_dir}" CACHE PATH "Where Cargo keeps, and finds, what it compiled")
set(POLYCUT_CARGO_FLAGS "$ENV{POLYCUT_CARGO_FLAGS}" CACHE STRING "More flags for cargo build, such as --offline")

set(target_dir "${POLYCUT_CARGO_TARGET_DIR}")
set(cargo_environment)
separate_arguments(cargo_flags UNIX_COMMAND "${POLYCUT_CARGO_FLAGS}")
if(NOT POLYCUT_HIGHS)
  # All builds have the same file names.
  string(APPEND target_dir /no-highs)
  list(APPEND cargo_flags --no-default-features)
elseif(POLYCUT_INSTALLED_HIGHS)
  string(APPEND target_dir /installed-highs)
  list(APPEND cargo_flags --features installed-highs)
  # Cargo must find the HiGHS that CMake found.
  set(cargo_environment "PKG_CONFIG_PATH=${highs_pc_folder}")
endif()

# Conda's compilers name the machine's own target, which moves Cargo's output.
cmake_path(APPEND target_dir $ENV{CARGO_BUILD_TARGET} release OUTPUT_VARIABLE cargo_output)

# Copies, since another build may share the target directory and replace its files.
set(cargo_archive "${PROJECT_BINARY_DIR}/from-cargo/libpolycut.a")
set(cargo_command "${PROJECT_BINARY_DIR}/from-cargo/polycut")
file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/from-cargo")

# It runs in every build: Cargo decides what is current.
add_custom_target(polycut_cargo
  COMMAND "${CMAKE_COMMAND}" -E env ${cargo_environment}
    "${POLYCUT_CARGO}" build --release --locked --lib --bins --target-dir "${target_dir}" ${cargo_flags}
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different
    "${cargo_output}/libpolycut.a" "${cargo_output}/polycut" "${PROJECT_BINARY_DIR}/from-cargo"
  BYPRODUCTS "${cargo_archive}" "${cargo_command}"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  COMMENT "Compiling polycut with Cargo"
  USES_TERMINAL VERBATIM)
