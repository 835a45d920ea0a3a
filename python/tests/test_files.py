"""A problem with polycut's constraints is written to a file that SCIP alone reads and solves."""

import pytest
from direct import add_cone
from spellings import SPELLINGS
from support import Portfolio, assert_attached_solves_to, assert_solves_to, quiet_model
from test_direct import direct_portfolio

import polycut

NAMES = ["squares", "sqrt_in_a_larger_row", "several_roots_in_one_row", "quad_over_lin", "division"]


def read(path):
    model = quiet_model()
    model.readProblem(str(path))
    return model


@pytest.mark.parametrize("suffix", ["lp", "mps", "cip"])
@pytest.mark.parametrize("name", NAMES)
def test_a_presolved_problem_keeps_its_cones(name, suffix, tmp_path):
    case, path = Portfolio(3, count=8), tmp_path / f"presolved.{suffix}"
    risk = SPELLINGS[name](case)
    case.model.addConss([case.x[0] + case.x[1] == 1, case.x[2] == 1])
    optimum = 7 - case.optimum(risk, lambda x: (x[0] + x[1] == 1) & (x[2] == 1))
    case.model.setObjective(7 - case.model.getObjective(), "maximize")
    polycut.attach(case.model)
    case.model.presolve()
    case.model.writeProblem(str(path), trans=True)
    assert_solves_to(read(path), optimum)
    assert_attached_solves_to(read(path), optimum, cones=2 if name == "several_roots_in_one_row" else 1)
    assert_solves_to(case.model, optimum)


@pytest.mark.parametrize("suffix", ["lp", "rlp", "mps", "pip", "cip"])
@pytest.mark.parametrize("generic", [False, True])
def test_a_direct_constraint_is_written(suffix, generic, tmp_path):
    (case, _), path = direct_portfolio(), tmp_path / f"original.{suffix}"
    case.model.writeProblem(str(path), genericnames=generic)
    assert_solves_to(
        read(path.rename(path.with_suffix(".lp")) if suffix == "rlp" else path), case.optimum(case.root)
    )


def test_a_power_is_written_where_the_format_holds_it(tmp_path, capfd):
    case = Portfolio(1, count=6)
    polycut.attach(case.model)
    risk = case.model.addVar("risk")
    case.minimise(risk)
    cone = polycut.Cone(z=polycut.Affine([6], [1]), t=polycut.Affine(range(6), case.variance, case.floor))
    add_cone(case.model, cone, [*case.x, risk], power=0.4)
    case.model.writeProblem(str(tmp_path / "power.cip"))
    assert_solves_to(read(tmp_path / "power.cip"), case.optimum(lambda points: case.root(points) ** 0.8))
    case.model.hideOutput(False)
    with pytest.raises(Exception, match="SCIP"):
        case.model.writeProblem(str(tmp_path / "power.lp"))
    assert "the format lp cannot hold the function of the cone <direct1>" in "".join(capfd.readouterr())
