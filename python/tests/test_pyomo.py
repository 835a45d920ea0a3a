"""The AMPL protocol, called by Pyomo and as AMPL calls it."""

import json
import os
import runpy
import subprocess

import numpy as np
import pytest
from support import COMMAND, ROOT, Portfolio, close_to, instances
from test_package import best_return

import polycut

pyo = pytest.importorskip("pyomo.environ")
Ending = pyo.TerminationCondition


@pytest.fixture(autouse=True)
def command_on_path(monkeypatch):
    monkeypatch.setenv("PATH", f"{COMMAND.parent}{os.pathsep}{os.environ['PATH']}")


def dot(weights, terms):
    return sum(float(weight) * term for weight, term in zip(weights, terms, strict=True))


def root_in_objective(case, model, x):
    return pyo.sqrt(case.floor + dot(case.variance, x)), case.root


def squared_cone(case, model, x):
    model.z = pyo.Var(domain=pyo.NonNegativeReals)
    model.cone = pyo.Constraint(expr=case.floor + dot(case.variance, [it**2 for it in x]) <= model.z**2)
    return model.z, case.root


def root_in_equality(case, model, x):
    model.z = pyo.Var()
    model.cone = pyo.Constraint(expr=model.z == (case.floor + dot(case.variance, x)) ** 0.5)
    return model.z, case.root


def named_expressions(case, model, x):
    model.variance = pyo.Expression(expr=case.floor + dot(case.variance, [it * it for it in x]))
    model.risk = pyo.Expression(expr=pyo.sqrt(model.variance))
    model.loose = pyo.Constraint(expr=model.risk <= 100)
    return model.risk / 4 + 0.75 * model.risk, case.root


def ratio(case, model, x):
    weights = case.random.uniform(0, 0.3, len(x))
    risk = dot(case.variance, x) / (2 + dot(weights, x))
    return risk, lambda points: points @ case.variance / (2 + points @ weights)


def covariance_by_rows(case, model, x):
    factors = case.random.uniform(-0.3, 0.3, (len(x), 2))
    matrix = factors @ factors.T + np.diag(case.variance)
    risk = pyo.sqrt(sum(it * dot(row, x) for it, row in zip(x, matrix, strict=True)))
    return risk, lambda points: np.sqrt((points @ matrix * points).sum(axis=1))


def variance(case, model, x):
    loads = case.random.uniform(0, 0.4, len(x))
    return dot(loads, x) ** 2 + 3, lambda points: (points @ loads) ** 2 + 3


def portfolio(spelling=root_in_objective, seed=0):
    case, model = Portfolio(seed), pyo.ConcreteModel()
    model.x = pyo.Var(range(len(case.gain)), domain=pyo.Binary)
    x = list(model.x.values())
    model.limit = pyo.Constraint(expr=pyo.inequality(0, sum(x), case.cardinality))
    risk, case.risk = spelling(case, model, x)
    sign = -1 if seed % 2 else 1
    model.cost = pyo.Objective(expr=sign * (risk - dot(case.gain, x)), sense=sign)
    return model, case, sign * case.optimum(case.risk)


def solve(model, **options):
    return pyo.SolverFactory("polycut").solve(model, options=options).solver


def call(stub, *words, options=""):
    command, environment = [COMMAND, stub, "-AMPL", *words], os.environ | {"polycut_options": options}
    return subprocess.run(command, capture_output=True, text=True, check=False, env=environment)


@pytest.mark.parametrize(
    "spelling",
    [
        root_in_objective,
        squared_cone,
        root_in_equality,
        named_expressions,
        ratio,
        covariance_by_rows,
        variance,
    ],
)
@pytest.mark.parametrize(("host", "seed"), [("highs", 0), ("highs", 1), ("scip", 2)])
def test_optimum(spelling, host, seed):
    model, _, optimum = portfolio(spelling, seed)
    assert solve(model, host=host, gap=0).termination_condition == Ending.optimal
    assert model.cost() == close_to(optimum)


def test_each_group_of_variables_keeps_its_integers():
    model = pyo.ConcreteModel()
    model.whole = pyo.Var(range(4), domain=pyo.Integers, bounds=(0, 9))
    model.real = pyo.Var(range(4), bounds=(0, 9))
    total = 0
    for index, x in enumerate([model.whole, model.real]):
        model.add_component(f"both{index}", pyo.Constraint(expr=x[0] ** 2 <= 2.25))
        model.add_component(f"constraint{index}", pyo.Constraint(expr=x[1] ** 2 <= 6.25))
        model.add_component(f"linear{index}", pyo.Constraint(expr=x[3] <= 4.5))
        total += (x[0] - 5) ** 2 - x[1] + (x[2] - 3.25) ** 2 - x[3]
    model.cost = pyo.Objective(expr=total)
    solve(model, gap=0)
    assert [it.value for it in model.whole.values()] == [1, 2, 3, 4]
    assert [it.value for it in model.real.values()] == pytest.approx([1.5, 2.5, 3.25, 4.5], abs=1e-2)


def test_sos1():
    model = pyo.ConcreteModel()
    model.y = pyo.Var(range(3), bounds=(0, 2))
    model.one = pyo.SOSConstraint(var=model.y, sos=1)
    model.gain = pyo.Objective(expr=dot([1, 3, 2], model.y.values()), sense=pyo.maximize)
    solve(model)
    assert [it.value for it in model.y.values()] == close_to([0, 2, 0])


@pytest.mark.parametrize("host", ["highs", "scip"])
def test_infeasible_and_unbounded(host):
    model, case, _ = portfolio(squared_cone)
    model.z.setub(0.9 * case.floor**0.5)
    assert solve(model, host=host).termination_condition == Ending.infeasible
    model.z.setub(None)
    model.cost.expr = -model.z
    assert solve(model, host=host).termination_condition == Ending.unbounded


def test_a_limit_keeps_the_initial_values_if_they_are_a_solution():
    model = pyo.ConcreteModel()
    random = np.random.default_rng(0)
    known = random.integers(0, 2, 50)
    model.x = pyo.Var(range(50), domain=pyo.Binary)
    model.rows = pyo.ConstraintList()
    for weights in random.integers(0, 100, (6, 50)):
        model.rows.add(dot(weights, model.x.values()) == int(weights @ known))
    model.cost = pyo.Objective(expr=pyo.sqrt(dot(random.uniform(1, 2, 50), model.x.values())))
    for options, code in [({"node_limit": 2}, 474), ({"time_limit": 0}, 472), ({"memory_limit": 1}, 481)]:
        result = solve(model, **options)
        assert (result.termination_condition, result.id) == (Ending.maxIterations, code)
        assert model.x[0].value is None
    model.x.set_values(dict(enumerate(known.tolist())))
    assert solve(model, node_limit=2).id == 404
    assert solve(model, memory_limit=1).id == 411


def test_a_refusal_reaches_the_user_and_scip_takes_the_model(caplog):
    model, case, _ = portfolio()
    model.cost.expr += pyo.exp(model.x[0])
    with pytest.raises(Exception, match="did not exit normally"):
        solve(model)
    assert "the function exp is not supported; try the option host=scip" in caplog.text
    assert solve(model, host="scip", gap=0).termination_condition == Ending.optimal
    assert model.cost() == close_to(case.optimum(lambda points: case.root(points) + np.exp(points[:, 0])))


@pytest.mark.parametrize(("host", "term"), [("highs", 0), ("scip", 0), ("scip", 1)])
def test_solve_gives_exactly_the_variables_of_the_file(host, term, tmp_path):
    model, _, _ = portfolio()
    model.cost.expr += 5 + term * pyo.exp(model.x[0])
    model.write(str(tmp_path / "model.nl"), io_options={"symbolic_solver_labels": True})
    command = [COMMAND, "solve", tmp_path / "model.nl", "--host", host, "--json"]
    result = json.loads(subprocess.check_output(command))
    assert result["names"] == (tmp_path / "model.col").read_text().split()
    for name, value in zip(result["names"], result["solution"], strict=True):
        model.find_component(name).value = round(value)
    assert model.cost() == close_to(result["objective"])


def test_the_call_of_ampl(tmp_path):
    model, _, optimum = portfolio()
    model.write(str(tmp_path / "at.1.nl"))
    run = call(tmp_path / "at.1", "time_limit=50", options="time_limit 0  gap = 0 cuts='none'")
    assert run.returncode == 0, run.stderr
    message, *lines = (tmp_path / "at.1.sol").read_text().splitlines()
    assert float(message.split("objective ")[1].split(";")[0]) == close_to(optimum)
    assert lines[:10] == ["", "Options", "3", "1", "1", "0", "1", "0", "10", "10"]
    assert lines[20:23] == ["objno 0 0", "suffix 6 1 10 0 0", "bestbound"]
    assert call(tmp_path / "at.1", options="time_limit 0").returncode == 0
    assert "time limit" in (tmp_path / "at.1.sol").read_text()


def test_jump_puts_strings_in_quotes(tmp_path):
    portfolio()[0].write(str(tmp_path / "model.nl"))
    run = call(tmp_path / "model.nl", 'host="scip"', 'cuts="none"', 'limits/time="50"')
    assert run.returncode == 0, run.stderr
    assert "SCIP Status" in run.stdout and "polycut:" not in run.stdout


@pytest.mark.parametrize("host", ["highs", "scip"])
def test_powers_means_and_ratios(host):
    def cost(a, b, c):
        return a**1.7 / 3 - 2 * (a * b) ** 0.5 + abs(c - 2.6) ** 3 - 4 * c / (2 + c) + b / (7 - b)

    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), domain=pyo.Integers, bounds=(0, 6))
    model.cost = pyo.Objective(expr=cost(*model.x.values()))
    assert solve(model, host=host, gap=1e-7).termination_condition == Ending.optimal
    assert model.cost() == close_to(cost(*np.indices((7, 7, 7))).min())


@pytest.mark.parametrize(
    ("stub", "word", "cause"),
    [
        ("model", "gaps=1", "gaps"),
        ("model", "gap", "'gap' has no value"),
        ("model", "host=cplex", "must be highs or scip"),
        ("model", "limits/nodes=1", "needs the option host=scip"),
        ("missing", "gap=0", "missing.nl"),
        ("empty", "gap=0", "header of an NL file"),
    ],
)
def test_a_bad_call_names_its_cause(stub, word, cause, tmp_path):
    portfolio()[0].write(str(tmp_path / "model.nl"))
    (tmp_path / "empty.nl").touch()
    run = call(tmp_path / stub, word)
    assert run.returncode == 2
    assert cause in run.stderr
    assert not list(tmp_path.glob("*.sol"))


def test_version():
    assert ".".join(map(str, pyo.SolverFactory("polycut").version()[:3])) == polycut.__version__


def test_a_file_that_ampl_wrote():
    folder = instances() / "minlplib"
    rows = [line.split("\t") for line in (folder / "expected.tsv").read_text().splitlines()]
    name, _, value, *_ = next(row for row in rows if row[0].endswith(".nl"))
    result = json.loads(subprocess.check_output([COMMAND, "solve", folder / name, "--gap", "0", "--json"]))
    assert (result["status"], result["objective"]) == ("optimal", close_to(float(value)))


def test_the_example_reaches_the_optimum(capfd):
    example = runpy.run_path(str(ROOT / "examples/pyomo_portfolio.py"))
    optimum = best_return(example["mean"], example["variance"], 30, 2.326347874)
    assert f"optimal: {optimum:.4f}" in capfd.readouterr().out
