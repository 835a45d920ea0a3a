"""A program that holds SCIP's functions itself and exports none, as one with a static SCIP does."""

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pyscipopt
import pytest
from support import ROOT

BUILD = Path(os.environ.get("POLYCUT_BUILD", ROOT / "target/release"))
HEADERS = ROOT / "build/scip-headers"

pytestmark = [
    pytest.mark.skipif(
        (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="the jumps are x86-64"
    ),
    pytest.mark.skipif(not HEADERS.is_dir(), reason="make test fetches SCIP's headers"),
]


def wheel_scip():
    return next(Path(pyscipopt.__file__).parents[1].glob("pyscipopt.libs/libscip*"))


def forwarding_source(library):
    """No wheel has a static SCIP, so each function jumps into a copy that is loaded privately."""
    symbols = subprocess.check_output(["nm", "-D", "--defined-only", library], text=True).splitlines()
    names = [name for _, kind, name in map(str.split, symbols) if kind == "T" and name.startswith("SCIP")]
    jumps = "\n".join(
        f'__asm__(".text; .globl {name}; .type {name}, @function; {name}: jmp *targets+{8 * index}(%rip)");'
        for index, name in enumerate(names)
    )
    quoted = ", ".join(f'"{name}"' for name in names)
    return f"""#include <dlfcn.h>
static const char *names[] = {{{quoted}}};
void *targets[{len(names)}];
{jumps}
__attribute__((constructor)) static void load(void) {{
    void *library = dlopen("{library}", RTLD_NOW | RTLD_LOCAL | RTLD_DEEPBIND);
    for (int i = 0; i < {len(names)}; i++) targets[i] = dlsym(library, names[i]);
}}
"""


@pytest.mark.parametrize("library", ["libpolycut.so", "libpolycut.a"])
def test_the_one_line_finds_it(library, tmp_path):
    (tmp_path / "forward.c").write_text(forwarding_source(shutil.copy(wheel_scip(), tmp_path / "private.so")))
    sources = [ROOT / "c_examples/scip/portfolio.c", tmp_path / "forward.c", BUILD / library]
    flags = ["-I", ROOT / "include", "-isystem", HEADERS, "-s", "-lstdc++", "-ldl", "-lm", "-pthread"]
    subprocess.run(["cc", *sources, *flags, "-o", tmp_path / "program"], check=True)
    environment = os.environ | {"LD_LIBRARY_PATH": f"{wheel_scip().parent}:{BUILD}"}
    output = subprocess.check_output([tmp_path / "program"], env=environment, text=True)
    assert output.count("objective 3.5, with 1 cone") == 2
