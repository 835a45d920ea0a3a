"""`polycut solve --host scip`, with the SCIP that the installed command finds beside it."""

import csv
import ctypes.util
import gzip
import json
import os
import re
import shutil
import signal
import subprocess
import threading
import time

import pytest
from spellings import SPELLINGS
from support import COMMAND, Portfolio, close_to, hard_model, instances, polymatroid_cuts, quiet_model

import polycut


def solve(path, *flags, **environment):
    command = [COMMAND, "solve", path, "--host", "scip", *flags]
    return subprocess.run(command, capture_output=True, text=True, check=False, env=os.environ | environment)


def result_of(path, *flags):
    run = solve(path, "--json", *flags)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


def written(case, path):
    optimum = case.optimum(SPELLINGS["squares"](case))
    case.model.writeProblem(str(path))
    return optimum


@pytest.fixture
def hard_file(tmp_path):
    hard_model().writeProblem(str(tmp_path / "hard.lp"))
    return tmp_path / "hard.lp"


@pytest.mark.parametrize("cuts", ["none", "polymatroid", "all"])
def test_cbf(cuts, tmp_path):
    # max 4 x0 + 3 x1 - z + 10 with sqrt(9 x0 + 16 x1) <= z
    words = """VER;3;OBJSENSE;MAX;VAR;3 1;L+ 3;INT;2;0;1;CON;5 2;L- 2;Q 3;OBJACOORD;3;0 4;1 3;2 -1;OBJBCOORD;10
ACOORD;5;0 0 1;1 1 1;2 2 1;3 0 3;4 1 4;BCOORD;2;0 -1;1 -1;"""
    (tmp_path / "model.cbf").write_text(words.replace(";", "\n"))
    result = result_of(tmp_path / "model.cbf", "--cuts", cuts)
    assert (result["status"], result["objective"]) == ("optimal", close_to(12))
    assert result["solution"] == close_to([1, 1, 5])


@pytest.mark.parametrize("host", ["highs", "scip"])
@pytest.mark.parametrize(("start", "name"), [("", "x"), ("", "x[0]"), ("", "x#1"), ("\ufeff", "x")])
def test_a_solution_has_the_variables_of_its_file(host, start, name, tmp_path):
    model, solution = tmp_path / "model.lp", tmp_path / "model.sol"
    text = f"{start}Maximize\n 4 {name} + 3 y + [ -2 y^2 ] / 2\nSubject To\n y <= 1\nBinaries\n {name}\nEnd\n"
    model.write_text(text, encoding="utf-8")
    for flag in ["--solution", "--debug-solution"]:
        command = [COMMAND, "solve", model, "--host", host, "--json", flag, solution]
        result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        assert (result["names"], result["solution"]) == ([name, "y"], close_to([1, 1]))
        assert result["objective"] == close_to(6)
    assert [line.split()[0] for line in solution.read_text().splitlines()[2:]] == [name, "y"]


@pytest.mark.parametrize(
    "family",
    [
        "diagonal -n 20 -k 6",
        "bounded -n 12 -m 4",
        "correlated -n 16 -k 5 --factors 3",
        "assortment -n 12 -m 3 -k 4",
        "interdiction -g 4 --attacks 2",
    ],
)
def test_both_hosts_agree(family, tmp_path):
    path = tmp_path / "model.cbf.gz"
    subprocess.run([COMMAND, "generate", *family.split(), "-o", path], check=True)
    highs = json.loads(subprocess.check_output([COMMAND, "solve", path, "--json"]))
    scip = result_of(path)
    assert (scip["status"], scip["objective"]) == ("optimal", pytest.approx(highs["objective"], rel=2e-4))


@pytest.mark.parametrize("suffix", ["lp", "mps", "cip", "nl"])
def test_a_file_with_names(suffix, tmp_path):
    if suffix == "nl" and quiet_model().version() < 10:
        pytest.skip("SCIP 9 does not write NL")
    case, path = Portfolio(2), tmp_path / f"model.{suffix}"
    optimum = written(case, path)
    result = result_of(path, "--gap", "0", "--solution", tmp_path / "best.sol")
    assert (result["status"], result["objective"]) == ("optimal", close_to(optimum))
    values = dict(zip(result["names"], result["solution"], strict=True))
    point = [values[x.name] for x in case.x]
    assert case.root(point) - case.gain @ point == close_to(optimum)
    lines = [line.split() for line in (tmp_path / "best.sol").read_text().splitlines()[2:]]
    assert {name: float(value) for name, value in lines} == close_to(values)


def lp_file(folder, text):
    (folder / "model.lp").write_text(text.replace(";", "\n"))
    return folder / "model.lp"


def test_a_file_is_read_by_polycut(tmp_path):
    # SCIP's reader takes the level for a coefficient, and drops the row before the user cuts.
    text = "max; x + y;st; x <= 9;Lazy Constraints 3; x <= 4; y <= 5;User Cuts; x + y <= 50;general; x y;end"
    assert result_of(lp_file(tmp_path, text))["solution"] == [4, 5]


def test_scip_gets_indicators_and_sets_as_they_were_written(tmp_path):
    text = "max; 3 x + 2 y + z - b;st; b = 0 -> x + z <= 1;bounds; x <= 4; y <= 5; z <= 3;bin; b;sos; S1:: x:1 y:2;end"
    path = lp_file(tmp_path, text)
    log = solve(path, "--set", "presolving/maxrounds=0").stdout
    assert "constraints of type <indicator>" in log and "constraints of type <SOS1>" in log
    assert result_of(path)["solution"] == close_to([4, 0, 3, 1])


def test_a_solution_that_fails_the_check_is_not_optimal(tmp_path):
    path = lp_file(tmp_path, "max; x + y;st; 1.0003 x + 1.0004 y <= 2;bin; x y;end")
    loose = quiet_model()
    loose.readProblem(str(path))
    loose.setParam("numerics/feastol", 1e-3)
    loose.optimize()
    assert loose.getObjVal() == 2
    result = result_of(path, "--set", "numerics/feastol=1e-3")
    assert (result["status"], result["objective"]) in [("optimal", 1), ("numerical_trouble", None)]


@pytest.mark.parametrize(
    ("name", "saved"),
    [("model.nl.gz", gzip.compress), ("model.NL", bytes), ("model.nl", lambda text: b"\xef\xbb\xbf" + text)],
)
def test_scip_reads_what_polycut_refuses_however_it_was_saved(name, saved, tmp_path):
    # min exp(x) with x from 1 to 3
    text = b"g3 1 1 0; 1 0 1 0 0; 0 1; 0 0; 0 1 0; 0 0 0 1; 0 0 0 0 0; 0 1; 0 0; 0 0 0 0 0;O0 0;o44;v0;b;0 1 3;G0 1;0 0;"
    (tmp_path / name).write_bytes(saved(text.replace(b";", b"\n")))
    (tmp_path / "model.col").write_text("growth\n")
    result = result_of(tmp_path / name)
    assert (result["objective"], result["names"]) == (close_to(2.7182818), ["growth"])


def test_a_sharpe_ratio_needs_no_handler(tmp_path):
    # min sqrt(4 x + 9 y) / (1 + 3 x + y) - y, for binary x and y
    header = "g3 1 1 0 #; 2 0 1 0 0; 0 1; 0 0; 0 2 0; 0 0 0 1; 0 0 0 0 2; 0 2; 0 0; 0 0 0 0 0;"
    text = "O0 0;o3;o39;o0;o2;n4;v0;o2;n9;v1;o54;3;n1;o2;n3;v0;v1;b;0 0 1;0 0 1;G0 2;0 0;1 -1;"
    (tmp_path / "model.nl").write_text((header + text).replace(";", "\n"))
    assert result_of(tmp_path / "model.nl", "--cuts", "none")["objective"] == close_to(13**0.5 / 5 - 1)


def test_concurrent_solvers_print_nothing_beside_the_json(tmp_path):
    optimum = written(Portfolio(2), tmp_path / "model.lp")
    assert result_of(tmp_path / "model.lp", "--threads", "2")["objective"] == close_to(optimum)


def test_cuts_none_is_plain_scip(tmp_path):
    written(Portfolio(2), tmp_path / "model.lp")
    assert "polycut:" in solve(tmp_path / "model.lp").stdout
    plain = solve(tmp_path / "model.lp", "--cuts", "none").stdout
    assert "optimal" in plain and "polycut:" not in plain


@pytest.mark.parametrize(
    ("flags", "status"),
    [
        (["--node-limit", "3"], "node_limit"),
        (["--time-limit", "0.2"], "time_limit"),
        (["--set", "limits/nodes=3", "--set", "cuts.range=off"], "node_limit"),
    ],
)
def test_limits(flags, status, hard_file):
    result = result_of(hard_file, *flags)
    assert (result["status"], result["objective"], result["solution"]) == (status, None, None)
    assert status == "time_limit" or result["nodes"] == 3


@pytest.mark.parametrize("threads", ["1", "2"])
def test_ctrl_c_ends_the_search_with_a_summary(threads, hard_file):
    command = [COMMAND, "solve", hard_file, "--host", "scip", "--time-limit", "60", "--threads", threads]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert any("dualbound" in line for line in process.stdout)
        process.send_signal(signal.SIGINT)
        start = time.monotonic()
        # A command that hangs must fail the test, not block it.
        watchdog = threading.Timer(30, process.kill)
        watchdog.start()
        output = process.stdout.read()
        watchdog.cancel()
        assert "Status      interrupted" in output
        assert time.monotonic() - start < 20
    assert process.returncode == 0


@pytest.mark.parametrize("setting", ["limits/colour=3", "limits/nodes=many"])
def test_a_bad_parameter_is_named(setting, hard_file):
    run = solve(hard_file, "--set", setting, "--node-limit", "1")
    assert run.returncode == 2
    assert setting.partition("=")[0] in run.stderr


@pytest.mark.parametrize("name", ["absent.lp", "broken.cip", "model.unknown"])
def test_a_bad_file_is_named(name, tmp_path):
    if name != "absent.lp":
        (tmp_path / name).write_text("VARIABLES\n  [binary] <x: obj=\n")
    run = solve(tmp_path / name)
    assert run.returncode == 2
    assert name in run.stderr


def test_a_missing_scip_says_how_to_get_one(hard_file, tmp_path):
    if ctypes.util.find_library("scip"):
        pytest.skip("this system has a SCIP of its own")
    command = [shutil.copy(COMMAND, tmp_path), "solve", hard_file, "--host", "scip"]
    run = subprocess.run(command, capture_output=True, text=True, check=False, env={"PATH": str(tmp_path)})
    assert run.returncode == 2
    assert "POLYCUT_SCIP_LIBRARY" in run.stderr and "pip install pyscipopt" in run.stderr


def test_the_environment_names_the_library(hard_file, tmp_path):
    run = solve(hard_file, POLYCUT_SCIP_LIBRARY=str(tmp_path / "absent.so"))
    assert run.returncode == 2
    assert "POLYCUT_SCIP_LIBRARY" in run.stderr and "absent.so" in run.stderr


def test_a_settings_file_holds_unless_a_flag_says_otherwise(hard_file, tmp_path):
    settings = tmp_path / "my.set"
    settings.write_text("# a comment\nlimits/totalnodes = 3\nconstraints/polycut/search = FALSE\n")
    for flags, nodes in [([], 3), (["--node-limit", "5"], 5), (["--set", "limits/totalnodes=2"], 2)]:
        result = result_of(hard_file, "--settings", settings, *flags)
        assert (result["status"], result["nodes"]) == ("node_limit", nodes)


@pytest.mark.parametrize("name", ["absent.set", "folder", "garbled.set"])
def test_a_bad_settings_file_is_named(name, hard_file, tmp_path):
    (tmp_path / "folder").mkdir()
    (tmp_path / "garbled.set").write_text("limits/totalnodes = many\n")
    run = solve(hard_file, "--settings", tmp_path / name, "--node-limit", "1")
    assert run.returncode == 2
    assert name in run.stderr


def test_settings_need_scip(hard_file):
    run = subprocess.run(
        [COMMAND, "solve", hard_file, "--settings=a.set"], capture_output=True, text=True, check=False
    )
    assert run.returncode != 0
    assert "--host scip" in run.stderr


def test_the_log_has_the_bound_of_a_search_that_ends_in_presolve(tmp_path):
    case = Portfolio(0, count=14)
    optimum = written(case, tmp_path / "model.lp")
    log = solve(tmp_path / "model.lp", "--gap", "0.5").stdout
    [(primal, dual)] = re.findall(r"polycut: primal bound (\S+), dual bound (\S+),", log)
    assert float(dual) - 1e-6 <= optimum <= float(primal) + 1e-6
    assert abs(float(primal) - float(dual)) <= 0.5 * abs(float(dual))


def test_the_roots_of_lip_are_found():
    model = quiet_model()
    model.readProblem(str(instances() / "minlplib/lip.cip"))
    polycut.attach(model)
    model.setParam("limits/nodes", 1)
    model.optimize()
    assert polycut.statistic(model, "cones") > 0
    assert polymatroid_cuts(model) > 0


@pytest.mark.parametrize(("folder", "nodes"), [("minlplib", 5000), ("other_conic", 10)])
def test_models_with_known_answers_get_valid_bounds_and_solutions(folder, nodes):
    with open(instances() / folder / "expected.tsv") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    assert rows
    for row in rows:
        result = result_of(instances() / folder / row["file"], "--node-limit", str(nodes))
        sign, known = (1 if row["sense"] == "MIN" else -1), float(row["value"])
        slack = 2e-4 * max(1, abs(known))
        assert result["status"] == "optimal" or (folder, result["status"]) == ("other_conic", "node_limit"), (
            row
        )
        assert sign * (result["bound"] - known) <= slack, row
        assert result["objective"] is None or sign * (known - result["objective"]) <= slack, row


@pytest.mark.parametrize("seed", [1, 2])
def test_scip_gets_the_same_root_from_a_dense_covariance_as_from_its_factors(seed, tmp_path):
    # Loadings that are recovered with rounding in the place of their zeros make SCIP give up on the root's LP.
    bounds = []
    for spelling in ([], ["--dense"]):
        path = tmp_path / "model.cbf"
        recipe = ["correlated", "-k", "40", "--delta", "1", "--seed", str(seed), *spelling]
        subprocess.run([COMMAND, "generate", *recipe, "-o", path], check=True)
        bounds.append(result_of(path, "--set", "search=off", "--node-limit", "1")["root_bound"])
    assert bounds[1] == pytest.approx(bounds[0], rel=0.01)
