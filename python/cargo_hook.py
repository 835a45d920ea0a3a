"""Builds the library and the command with Cargo, and puts them in the wheel."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import platform_tags

LIBRARY_SUFFIXES = (".so", ".dylib")


def require_tools(flags: list[str]) -> None:
    if not shutil.which("cargo"):
        sys.exit("polycut: cargo is missing; install Rust from https://rustup.rs, then try again")
    compiles_highs = "--no-default-features" not in flags and not any(
        "installed-highs" in flag for flag in flags
    )
    if compiles_highs and not shutil.which(os.environ.get("CMAKE", "cmake")):
        sys.exit("polycut: CMake is missing, and HiGHS needs it; install the package cmake, then try again")


def build(root: str) -> list[Path]:
    """Returns the shared library and the command, wherever Cargo's settings put them."""
    flags = shlex.split(os.environ.get("POLYCUT_CARGO_FLAGS", ""))
    require_tools(flags)
    command = ["cargo", "build", "--release", "--locked", "--lib", "--bins", *flags]
    command.append("--message-format=json-render-diagnostics")
    cargo = subprocess.run(command, cwd=root, capture_output=True, text=True, check=False)
    sys.stderr.write(cargo.stderr)
    if cargo.returncode != 0:
        # Only bindgen knows all the places where libclang may be.
        if "Unable to find libclang" in cargo.stderr or "'stddef.h' file not found" in cargo.stderr:
            sys.exit(
                "polycut: libclang is missing, and HiGHS's bindings need it; install libclang-dev (apt), "
                "clang-devel (dnf) or llvm (brew), or set LIBCLANG_PATH, then try again"
            )
        sys.exit("polycut: cargo failed; its message is above")
    files = [
        Path(name)
        for message in map(json.loads, cargo.stdout.splitlines())
        if message["reason"] == "compiler-artifact"
        and message["target"]["name"] == "polycut"
        and not message["profile"]["test"]
        for name in message["filenames"]
    ]
    wanted = [file for file in files if file.suffix in LIBRARY_SUFFIXES or file.name == "polycut"]
    if len(wanted) != 2:
        sys.exit("polycut: the Python package needs Linux or macOS, and a target with shared libraries")
    return wanted


class CargoHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.staging = tempfile.TemporaryDirectory()
        for file in build(self.root):
            copy = shutil.copy(file, self.staging.name)
            if shutil.which("strip"):
                subprocess.run(["strip", "-x" if sys.platform == "darwin" else "-s", copy], check=True)
            if file.suffix not in LIBRARY_SUFFIXES:
                build_data["shared_scripts"][copy] = file.name
            elif version == "editable":
                in_source = Path(self.root, "python/polycut", file.name)
                # Writing into a library would crash the processes that have it loaded.
                in_source.unlink(missing_ok=True)
                shutil.copy(copy, in_source)
            else:
                build_data["force_include"][copy] = f"polycut/{file.name}"
                # The package reads the types of the library's functions from it.
                build_data["force_include"][f"{self.root}/include/polycut.h"] = "polycut/polycut.h"
        # Only an audit can promise manylinux or musllinux.
        platform = next(tag for tag in platform_tags() if not tag.startswith(("manylinux", "musllinux")))
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.staging.cleanup()
