"""Compares the header and a shared library with the record of the ABI. Additions pass; nothing else does.

With --update, the additions go into the record. A changed or removed entry never does.
"""

import argparse
import re
import subprocess
import sys
from pathlib import Path

RECORD = Path(__file__).with_name("record.txt")
HEADER = Path(__file__).parents[2] / "include/polycut.h"


def without_parameter_names(declaration: str) -> str:
    start, parameters = declaration.removesuffix(")").rsplit("(", 1)
    types = (re.sub(r" ?(?<=[ *])\w+$", "", parameter.strip()) for parameter in parameters.split(","))
    return f"{start}({', '.join(types)})"


def declared(header: str) -> set[str]:
    """Each constant with its value, and each type and function with its signature."""
    code = re.sub(r"/\*.*?\*/|//[^\n]*", "", header, flags=re.DOTALL)
    entries = set()
    for name, value in re.findall(r"^#define (\w+) (.+)$", code, flags=re.MULTILINE):
        entries.add(f"#define {name}" if name.startswith("POLYCUT_VERSION") else f"#define {name} {value}")
    code = re.sub(r'^(#.*|extern "C" \{|\} *)$', "", code, flags=re.MULTILINE)
    for statement in code.split(";"):
        if declaration := " ".join(statement.split()):
            entries.add(without_parameter_names(declaration) if declaration.endswith(")") else declaration)
    return entries


def exported(library: Path) -> set[str]:
    is_apple = sys.platform == "darwin"
    flags = ["-gU"] if is_apple else ["--dynamic", "--defined-only"]
    lines = subprocess.check_output(["nm", *flags, library], text=True).splitlines()
    return {line.split()[-1].removeprefix("_" if is_apple else "") for line in lines}


def faults(recorded: set[str], entries: set[str], symbols: set[str]) -> list[str]:
    functions = {name for entry in entries for name in re.findall(r"(polycut_\w+)\(", entry)}
    return [
        *(f"removed or changed: {entry}" for entry in sorted(recorded - entries)),
        *(f"declared, but not exported: {name}" for name in sorted(functions - symbols)),
        *(f"exported, but not declared: {name}" for name in sorted(symbols - functions)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("library", type=Path)
    parser.add_argument("--update", action="store_true")
    arguments = parser.parse_args()
    recorded, entries = set(RECORD.read_text().splitlines()), declared(HEADER.read_text())
    if found := faults(recorded, entries, exported(arguments.library)):
        sys.exit("\n".join(["The ABI is broken; see docs/stability.md.", *found]))
    if arguments.update:
        RECORD.write_text("".join(f"{entry}\n" for entry in sorted(entries)))
    for entry in sorted(entries - recorded):
        print(f"recorded: {entry}" if arguments.update else f"new, and unguarded until `make abi`: {entry}")
    print(f"ok    the ABI keeps its {len(recorded)} recorded entries")


if __name__ == "__main__":
    main()
