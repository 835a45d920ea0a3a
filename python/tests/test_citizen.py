"""The handler lives with the rest of SCIP: presolve, copies, symmetry, components and signals."""

import re
import signal

import numpy as np
import pytest
from pyscipopt import Model, quicksum
from spellings import SPELLINGS, squares
from support import (
    Portfolio,
    assert_attached_solves_to,
    assert_solves_to,
    close_to,
    dot,
    force_restart,
    leave_work_for_the_tree,
    presolve_off,
    quiet_model,
    start_python,
    statistics_text,
)

import polycut
from polycut._scip import loaded_scip

# Each takes the variables, or the coordinates of many points.
REDUCTIONS = {
    "fixings": lambda x: [x[0] == 1, x[1] == 0],
    "aggregations": lambda x: [x[0] - x[1] == 0, x[1] - x[2] == 0],
    "negations": lambda x: [x[0] + x[1] == 1, x[2] + x[3] == 1],
    "sums": lambda x: [x[0] + x[1] - x[2] == 0, x[3] + x[4] + x[5] == 1],
    "all_fixed": lambda x: [x[index] == int(index < 2) for index in range(10)],
}


@pytest.mark.parametrize("name", ["squares", "power_of_one_half", "quad_over_lin", "expanded_quadratic_form"])
@pytest.mark.parametrize("reduction", REDUCTIONS)
def test_presolve_may_remove_binaries(reduction, name):
    rows = REDUCTIONS[reduction]
    for seed in range(2):
        case = Portfolio(seed)
        optimum = case.optimum(SPELLINGS[name](case), lambda x: np.all(rows(x), axis=0))
        case.model.addConss(rows(case.x))
        if seed:
            force_restart(case.model)
        polycut.attach(case.model, search=False)
        assert_solves_to(case.model, optimum)
        assert reduction == "all_fixed" or polycut.statistic(case.model, "cones") == 1


@pytest.mark.parametrize("presolve", [True, False])
def test_a_limit_on_the_risk_can_make_the_model_infeasible(presolve):
    case = Portfolio(1)
    least = case.root(case.points()[case.points().sum(axis=1) >= 2]).min()
    case.model.addCons(quicksum(case.x) >= 2)
    case.model.addCons(case.squares() <= (0.99 * least) ** 2)
    if not presolve:
        presolve_off(case.model)
    polycut.attach(case.model)
    case.model.optimize()
    assert case.model.getStatus() == "infeasible"


def test_a_freed_model_is_solved_again_after_a_change():
    case = Portfolio(3)
    risk = squares(case)
    assert_attached_solves_to(case.model, case.optimum(risk))
    first = int(np.argmax([case.model.getVal(x) for x in case.x]))
    case.model.freeTransform()
    assert_solves_to(case.model, case.optimum(risk))

    case.model.freeTransform()
    case.model.chgVarUb(case.x[first], 0)
    without_first = case.optimum(risk, lambda x: x[first] == 0)
    assert_solves_to(case.model, without_first)

    case.model.freeTransform()
    second = Portfolio(4, model=case.model)
    assert_attached_solves_to(case.model, without_first + second.optimum(squares(second)), cones=2)


def test_a_solve_goes_on_after_a_limit():
    case = Portfolio(2, count=16)
    optimum = case.optimum(squares(case))
    polycut.attach(case.model, search=False, cuts="polymatroid")
    case.model.setParam("limits/solutions", 1)
    case.model.optimize()
    assert case.model.getStatus() == "sollimit"
    case.model.setParam("limits/solutions", -1)
    assert_solves_to(case.model, optimum)


def test_scip_takes_the_solutions_of_the_heuristic():
    case = Portfolio(2, count=16)
    optimum = case.optimum(squares(case))
    leave_work_for_the_tree(case.model)
    assert_attached_solves_to(case.model, optimum)
    assert polycut.statistic(case.model, "solutions") > 0


def test_a_copy_of_the_original_problem_keeps_the_handler():
    case = Portfolio(5)
    optimum = case.optimum(squares(case))
    polycut.attach(case.model)
    copy = Model(sourceModel=case.model, origcopy=True)
    copy.hideOutput()
    assert_solves_to(copy, optimum)
    assert polycut.statistic(copy, "cones") == 1


def test_a_copy_separates_in_a_sub_scip():
    case = Portfolio(2, count=18)
    optimum = case.optimum(squares(case))
    leave_work_for_the_tree(case.model)
    case.model.setParams({"heuristics/rens/freq": 1, "heuristics/rens/minfixingrate": 0.0})
    # Otherwise the heuristic turns all separation off in its sub-SCIP.
    case.model.setParam("heuristics/rens/fullscale", True)
    assert_attached_solves_to(case.model, optimum, cuts="polymatroid", heuristics=False)
    assert polycut.statistic(case.model, "copies.separations") > 0


@pytest.mark.parametrize("presolve_before", [True, False])
def test_copies_separate_in_a_concurrent_solve(presolve_before):
    case = Portfolio(2, count=16)
    if loaded_scip().SCIPtpiGetNumThreads() == 1:
        pytest.skip("this SCIP was built without concurrent solving")
    optimum = case.optimum(squares(case))
    polycut.attach(case.model, search=False)
    case.model.setParams({"parallel/minnthreads": 2, "parallel/maxnthreads": 2})
    case.model.setParam("concurrent/presolvebefore", presolve_before)
    case.model.solveConcurrent()
    assert (case.model.getStatus(), case.model.getObjVal()) == ("optimal", close_to(optimum))
    assert polycut.statistic(case.model, "copies.separations") > 0


def symmetry_generators(variance, capfd):
    """Solves a model whose assets differ only in their variance, and counts what SCIP finds."""
    case = Portfolio(0, count=len(variance), model=Model())
    case.gain, case.variance = np.full(len(variance), 1.0), np.array(variance, dtype=float)
    optimum = case.optimum(squares(case))
    assert_attached_solves_to(case.model, optimum)
    log = capfd.readouterr().out
    assert "symmetry computation started" in log
    found = re.search(r"symmetry computation finished: (\d+) generators? found", log)
    return int(found[1]) if found else 0


def test_symmetry_is_found_where_the_cone_has_it(capfd):
    assert symmetry_generators([1, 1, 1, 2, 2, 2, 3, 3, 3, 3], capfd) > 0
    assert symmetry_generators([3, 2.8, 2.6, 2.4, 2.2, 2, 1.8, 1.6, 1.4, 1.2], capfd) == 0


def test_presolve_solves_components_apart(tmp_path):
    model = quiet_model()
    cases = [Portfolio(seed, model=model) for seed in range(3)]
    optimum = sum(case.optimum(squares(case)) for case in cases)
    assert_attached_solves_to(model, optimum, cones=3)
    line = re.search(
        r"^ +components +: +\S+ +\S+ +\d+ +(\d+)", statistics_text(model, tmp_path), re.MULTILINE
    )
    fixed_variables = int(line[1])
    assert fixed_variables >= 20


def knapsacks():
    random, model = np.random.default_rng(0), quiet_model()
    x = [model.addVar(vtype="B", obj=-cost) for cost in random.uniform(50, 100, 25)]
    for weights in random.uniform(1, 100, (4, 25)):
        model.addCons(dot(weights, x) <= weights.sum() / 2)
    return model


def knapsacks_with_a_continuous_cone():
    model = knapsacks()
    x, (u, v, z) = model.getVars(), [model.addVar(obj=cost) for cost in (0, 0, 9)]
    model.addConss([u >= quicksum(x[:12]), v >= quicksum(x[12:]), u * u + v * v <= z * z])
    return model


def portfolio():
    case = Portfolio(2)
    squares(case)
    return case.model


@pytest.mark.parametrize(
    ("build", "options"),
    [(knapsacks, {}), (knapsacks_with_a_continuous_cone, {}), (portfolio, {"detect": False})],
)
def test_the_run_is_unchanged_where_nothing_is_found(build, options):
    plain, attached = build(), build()
    polycut.attach(attached, **options)
    runs = []
    for model in plain, attached:
        model.optimize()
        runs.append((model.getNTotalNodes(), model.getNLPIterations(), model.getObjVal()))
    assert runs[0] == runs[1]
    assert plain.getNLPIterations() > 0
    assert polycut.statistic(attached, "cones") == 0


def test_one_line_is_logged_and_the_statistics_have_a_table(capfd, tmp_path):
    case = Portfolio(2, model=Model())
    force_restart(case.model)
    assert_attached_solves_to(case.model, case.optimum(squares(case)))
    assert len(re.findall("^polycut:", capfd.readouterr().out, re.MULTILINE)) == 1
    assert re.search(
        r"^polycut +:(.|\n)*polymatroid", statistics_text(case.model, tmp_path), re.MULTILINE | re.IGNORECASE
    )


def test_a_quiet_model_prints_nothing(capfd):
    case = Portfolio(2)
    assert_attached_solves_to(case.model, case.optimum(squares(case)))
    assert capfd.readouterr() == ("", "")


def test_ctrl_c_stops_the_solve():
    code = """
import polycut, support
from pyscipopt import SCIP_EVENTTYPE
model = support.hard_model()
polycut.attach(model)
model.setParam("limits/time", 60)
announce = lambda model, event: model.getNTotalNodes() == 5 and print("searching")
model.attachEventHandlerCallback(announce, [SCIP_EVENTTYPE.NODEFOCUSED])
model.optimize()
print(model.getStatus(), polycut.statistic(model, "cones"))
"""
    with start_python(code) as process:
        assert process.stdout.readline() == "searching\n"
        process.send_signal(signal.SIGINT)
        assert "userinterrupt 1.0" in process.stdout.read()
    assert process.returncode == 0
