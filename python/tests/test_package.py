"""Options, errors, the examples, and what the distributions carry."""

import os
import re
import runpy
import subprocess
import sys
import tarfile
from importlib import metadata

import numpy as np
import pytest
from spellings import squares
from support import COMMAND, ROOT, Portfolio, assert_attached_solves_to, quiet_model, start_python

import polycut
from hosts import needs


def test_options_become_parameters():
    model = quiet_model()
    polycut.attach(model, cuts_range=False, cuts="all", max_cuts=7, strengthen_lp=False, split="off")
    polycut.attach(model, detect=False)
    names = ["cuts_range", "cuts", "max_cuts", "strengthen_lp", "split", "detect"]
    values = [model.getParam(f"constraints/polycut/{name}") for name in names]
    assert values == [False, "all", 7, "off", False, False]


@pytest.mark.parametrize(
    "options",
    [
        {"cuts": "polymatroid"},
        {"cuts": "strengthened"},
        {"cuts_range": False},
        {"split": False},
        {"heuristics": False},
        {"strengthen_lp": "on"},
        {"max_cuts": 1},
    ],
    ids=str,
)
def test_options_keep_the_optimum(options):
    case = Portfolio(2, count=14)
    assert_attached_solves_to(case.model, case.optimum(squares(case)), **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cuts": "many"}, "must be one of none, polymatroid"),
        ({"colour": 1}, "there is no option 'colour'"),
        ({"time_limit": 1}, "does not apply under SCIP"),
        ({"detect": "no"}, "must be True or False"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(polycut.Error, match=message):
        polycut.attach(quiet_model(), **options)


def test_misuse_raises():
    with pytest.raises(TypeError, match="needs a pyscipopt.Model, not str"):
        polycut.attach("model.lp")
    model = quiet_model()
    with pytest.raises(polycut.Error, match="polycut_scip_statistic"):
        polycut.statistic(model, "cones")
    polycut.attach(model)
    with pytest.raises(polycut.Error, match="colour"):
        polycut.statistic(model, "colour")


def test_attaching_after_the_solve_raises():
    case = Portfolio(0)
    squares(case)
    case.model.presolve()
    with pytest.raises(polycut.Error, match="polycut_scip_include"):
        polycut.attach(case.model)


def test_an_unknown_scip_version_gets_a_message():
    code = """
import ctypes, polycut, support
from polycut import _library, _scip
model, scip = support.quiet_model(), _scip.loaded_scip()
eleven = ctypes.CFUNCTYPE(ctypes.c_int)(lambda: 11)
def resolve(user, name):
    function = eleven if name == b"SCIPmajorVersion" else getattr(scip, name.decode(), None)
    return ctypes.cast(function, ctypes.c_void_p).value
try:
    _library.call("scip_include_with", _scip.scip_pointer(model), _library.Resolver(resolve), None)
except polycut.Error as error:
    print(error.code, error)
polycut.attach(model)
"""
    with start_python(code) as process:
        code, message = process.stdout.read().split(" ", 1)
    assert (process.returncode, code) == (0, "4")
    assert "11" in message and "10" in message


def best_return(mean, variance, cardinality, omega):
    """The root is concave, so the optimum is among the best sets for the tangents of all slopes."""
    scores = mean - np.linspace(0, 1, 20001)[:, None] * variance
    best = np.argsort(-scores, axis=1)[:, :cardinality]
    taken = np.take_along_axis(scores, best, axis=1) > 0
    return ((mean[best] * taken).sum(axis=1) - omega * np.sqrt((variance[best] * taken).sum(axis=1))).max()


@pytest.mark.parametrize("interface", ["pyscipopt", "cvxpy"])
def test_the_example_reaches_the_optimum(interface, capfd):
    pytest.importorskip(interface)
    example = runpy.run_path(str(ROOT / f"examples/{interface}_portfolio.py"))
    variance = example["variance"] if interface == "pyscipopt" else example["deviation"] ** 2
    assert f"optimal: {best_return(example['mean'], variance, 30, 2.326347874):.4f}" in capfd.readouterr().out


@pytest.mark.parametrize(("solver", "module"), [("cplex", "cplex"), ("gurobi", "gurobipy")])
def test_the_example_for_another_solver_reaches_the_optimum(solver, module, capfd):
    needs(module)
    example = runpy.run_path(str(ROOT / f"examples/{solver}_portfolio.py"))
    optimum = best_return(example["mean"], example["variance"], 30, 2.326347874)
    assert re.search(f"optimal(, tolerance| solution)?: {optimum:.4f}", capfd.readouterr().out)


def test_the_import_needs_no_solver():
    with start_python(
        "import sys, polycut; print({'cplex', 'cvxpy', 'gurobipy', 'pyscipopt'} & set(sys.modules))"
    ) as process:
        assert process.stdout.read() == "set()\n"


def test_the_wheel_is_typed_and_has_one_version():
    assert "polycut/py.typed" in map(str, metadata.files("polycut"))
    assert "Tag: py3-none-" in metadata.distribution("polycut").read_text("WHEEL")
    assert metadata.version("polycut") == polycut.__version__
    assert subprocess.check_output([COMMAND, "--version"], text=True) == f"polycut {polycut.__version__}\n"


def hatchling(target, folder, **environment):
    pytest.importorskip("hatchling")
    command = [sys.executable, "-m", "hatchling", "build", "-t", target, "-d", folder]
    return subprocess.run(
        command, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True, check=False
    )


def test_the_source_distribution_has_what_the_build_needs(tmp_path):
    assert hatchling("sdist", tmp_path).returncode == 0
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as archive:
        names = {name.partition("/")[2] for name in archive.getnames()}
    sources = {str(path.relative_to(ROOT)) for path in ROOT.glob("src/**/*.rs")}
    assert sources | {"Cargo.toml", "Cargo.lock", "python/cargo_hook.py", "python/polycut/py.typed"} <= names
    assert not any(name.startswith(("target/", "build/", "python/polycut/libpolycut")) for name in names)


@pytest.mark.parametrize(
    ("environment", "message"),
    [({"PATH": ""}, "cargo is missing"), ({"CMAKE": "absent"}, "CMake is missing")],
)
def test_a_missing_tool_is_named(environment, message, tmp_path):
    build = hatchling("wheel", tmp_path, **environment)
    assert build.returncode != 0
    assert message in build.stderr


def test_the_wheel_has_the_licences_of_what_it_bundles():
    text = metadata.distribution("polycut").read_text("licenses/LICENSE-THIRD-PARTY")
    assert {"HiGHS", "clarabel (Apache-2.0)", "faer (MIT)"} <= set(text.splitlines())
