"""Runs released Python examples, each of which must print the line in its .expected file.

Usage: examples.py FILE...
"""

import ast
import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path


def missing_packages(example: Path) -> list[str]:
    nodes = list(ast.walk(ast.parse(example.read_text())))
    modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
    packages = {module.partition(".")[0] for module in modules} - {"polycut"}
    return sorted(package for package in packages if find_spec(package) is None)


def main() -> None:
    # Pyomo looks for the command on the PATH.
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for example in map(Path, sys.argv[1:]):
        if missing := missing_packages(example):
            print(f"skip  {example}, which needs {' and '.join(missing)}")
            continue
        run = subprocess.run(
            [sys.executable, example], capture_output=True, text=True, check=False, env=environment
        )
        expected = example.with_suffix(".expected").read_text().strip()
        if run.returncode != 0 or expected not in run.stdout.splitlines():
            sys.exit(f"{run.stdout}{run.stderr}FAIL  {example} must print: {expected}")
        print(f"ok    {example}")


if __name__ == "__main__":
    main()
