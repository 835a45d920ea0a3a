"""Writes LICENSE-THIRD-PARTY from the sources of all that the libraries and the command contain.

Usage: licenses.py [--check]
"""

import json
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
OUTPUT = ROOT / "LICENSE-THIRD-PARTY"
TARGETS = ["x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu", "aarch64-apple-darwin"]
# The other folders of HiGHS's `extern` serve options that are off in our build.
IN_HIGHS = {"HiGHS": "HiGHS/LICENSE.txt", "pdqsort, in HiGHS": "HiGHS/extern/pdqsort/license.txt"}
INTRODUCTION = """\
polycut's libraries and command contain the software below, each under the licence that follows its name.
Where there is a choice that includes MIT, that licence is given. `make licenses` writes this file.

They also contain Rust's standard library, copyright The Rust Project Contributors, under Apache-2.0 (see
LICENSE-APACHE). With the bundled HiGHS, on Linux, they contain GCC's libstdc++, under GPL-3.0-or-later WITH
GCC-exception-3.1, which leaves the terms of a compiled program free.
"""


def cargo(*arguments: str) -> str:
    return subprocess.check_output(["cargo", *arguments, "--locked", "--quiet"], cwd=ROOT, text=True)


def notices(folder: Path, terms: str) -> list[Path]:
    """The files that the terms oblige us to pass on."""
    files = sorted(
        it for it in folder.iterdir() if re.match("licen[cs]e|copying|copyright|notice", it.name.lower())
    )
    files = [it for it in files if it.is_file()]
    mit = [it for it in files if "mit" in it.name.lower()]
    if mit and "AND" not in terms:
        return [
            it
            for it in files
            if it in mit or not it.name.lower().startswith("licen") or "third" in it.name.lower()
        ]
    return files


def texts() -> list[tuple[str, str]]:
    """Each name with each of its texts."""
    targets = [f"--target={target}" for target in TARGETS]
    # Unlike the metadata, the tree leaves out what only tests, build scripts and macros use.
    tree = cargo("tree", "--edges=normal,no-proc-macro", "--prefix=none", *targets)
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    platforms = [f"--filter-platform={target}" for target in TARGETS]
    found = []
    for package in json.loads(cargo("metadata", "--format-version=1", *platforms))["packages"]:
        name, terms, folder = package["name"], package["license"], Path(package["manifest_path"]).parent
        if package["source"] is None or (name, "v" + package["version"]) not in linked:
            continue
        own = [file.read_text() for file in notices(folder, terms)]
        if not own:
            if "MIT" not in terms or "AND" in terms:
                sys.exit(f"licenses: {name} is under {terms}, and has no text of it")
            authors = (
                ", ".join(re.sub(" *<.*", "", it) for it in package["authors"]) or f"the authors of {name}"
            )
            own = [f"By {authors}. The crate has no text of its own; LICENSE-MIT has the terms of MIT."]
        found += [(f"{name} ({terms})", text) for text in own]
        if name == "highs-sys":
            found += [(part, (folder / path).read_text()) for part, path in IN_HIGHS.items()]
    return sorted(set(found))


def page() -> str:
    """Texts that differ only in their spaces are given once."""
    groups: dict[str, tuple[str, dict[str, None]]] = {}
    for name, text in texts():
        groups.setdefault("".join(text.split()), (text, {}))[1][name] = None
    rule = "=" * 100
    sections = ["\n".join([rule, *names, rule, text.strip("\n"), ""]) for text, names in groups.values()]
    return "\n".join([INTRODUCTION, *sections])


if __name__ == "__main__":
    if sys.argv[1:] != ["--check"]:
        OUTPUT.write_text(page())
    elif OUTPUT.read_text() != page():
        sys.exit("LICENSE-THIRD-PARTY is stale: run `make licenses`")
