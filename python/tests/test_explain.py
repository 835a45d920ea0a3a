"""Written files, conflicts, and the bound that Pyomo gets."""

import gzip
import pickle

import numpy as np
import pytest
from support import COMMAND, Portfolio, close_to, quiet_model

import polycut

INFEASIBLE = """min
 x
st
 spare: x <= 9
 need: x + y >= 8
 disc: [ x ^2 ] <= 4
bounds
 y <= 5
end
"""


@pytest.mark.parametrize("name", ["m.lp", "m.mps", "m.cbf", "m.lp.gz"])
def test_a_written_file_has_the_optimum(name, tmp_path):
    # The least of (x - 1.4)^2 + (y - 3)^2 + 2 with a whole x, and x + y from 1 to 3.
    model = polycut.Model(
        [-np.inf, 0],
        [np.inf, 9],
        [1, 0],
        rows=([[1, 1]], [1], [3]),
        least_squares=(np.eye(2), [1.4, 3]),
        constant=2,
    )
    model.write(path := tmp_path / name)
    assert polycut.read(path).solve(gap=0).objective == close_to(3.16)
    if name.endswith(".gz"):
        assert gzip.decompress(path.read_bytes()).startswith(b"Minimize")
    elif not name.endswith(".cbf"):
        scip = quiet_model()
        scip.readProblem(str(path))
        scip.optimize()
        assert scip.getObjVal() == close_to(3.16)


@pytest.mark.parametrize(
    ("name", "cause"), [("m.txt", "must end in"), ("m\0.lp", "null"), ("no/m.lp", "no/m")]
)
def test_a_bad_path_is_an_error(name, cause, tmp_path):
    with pytest.raises(polycut.Error, match=cause):
        polycut.Model([0], [1], [1]).write(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_link_and_the_permissions_stay(tmp_path):
    (file := tmp_path / "file").touch(0o640)
    (link := tmp_path / "link.lp").symlink_to(file)
    polycut.Model([0], [1], [1]).write(link)
    assert link.is_symlink()
    assert (file.read_text().split()[0], file.stat().st_mode & 0o777) == ("Minimize", 0o640)


def test_a_conflict_has_the_names_of_the_file(tmp_path):
    (path := tmp_path / "m.lp").write_text(INFEASIBLE)
    model = pickle.loads(pickle.dumps(polycut.read(path)))
    expected = polycut.Conflict(rows=["need"], cones=["disc"], lower=[], upper=["y"], is_minimal=True)
    assert model.conflict(threads=1) == expected
    with pytest.raises(polycut.Error, match="time_limit before"):
        model.conflict(time_limit=0)


def test_a_conflict_without_names_has_numbers():
    rows = [[1, 0], [1, 1]], [0, 5], [9, 9]
    conflict = polycut.Model([0, 0], [1, 3], [1, 0], rows=rows).conflict()
    assert conflict == polycut.Conflict(rows=[1], cones=[], lower=[], upper=[1], is_minimal=True)
    assert polycut.Model([0, 0], [1, 4], [1, 0], rows=rows).conflict() is None


@pytest.mark.parametrize("sign", [1, -1])
def test_pyomo_gets_the_bound(sign):
    pyo = pytest.importorskip("pyomo.environ")
    case, model = Portfolio(0), pyo.ConcreteModel()
    model.x = pyo.Var(range(len(case.gain)), domain=pyo.Binary)
    x = list(model.x.values())
    model.limit = pyo.Constraint(expr=sum(x) <= case.cardinality)
    risk, gain = (pyo.sum_product(it.tolist(), x, index=range(len(x))) for it in (case.variance, case.gain))
    model.objective = pyo.Objective(expr=sign * (pyo.sqrt(case.floor + risk) - gain), sense=sign)
    model.bestbound = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.SolverFactory("polycut", executable=str(COMMAND)).solve(model, options={"gap": 0})
    assert model.bestbound[model.objective] == close_to(sign * case.optimum(case.root))
