"""pandas objects as arguments, whose labels must agree."""

import subprocess
import sys

import numpy as np
import pytest

import polycut
from polycut import Affine, Cone, Model, QuadraticRow

pd = pytest.importorskip("pandas")

NAMES = ["oil", "gas", "wind"]


def series(*values, index=NAMES):
    return pd.Series(values, index=index, dtype=float)


def frame(matrix, index=NAMES):
    return pd.DataFrame(matrix, index=index, columns=NAMES, dtype=float)


def arguments(**changed):
    """Picks one of three for the least cost and variance, which is gas."""
    rows = frame([[1, 1, 1], [0, 0, 1]], ["count", "land"]), 0, series(1, 1, index=["count", "land"])
    own = {"lower": series(0, 0, 0), "upper": series(1, 1, 1), "integer": [1, 1, 1], "rows": rows}
    return own | {"cost": series(-3, -9, -5), "quadratic": frame(np.diag([1, 2, 3]))} | changed


def backwards(labelled):
    return labelled.iloc[::-1]


def test_labels_that_agree_or_say_nothing_are_read_by_position():
    unnamed = {"lower": pd.Series([0, 0, 0]), "quadratic": frame(np.diag([1, 2, 3]), index=None)}
    for changed in {}, unnamed:
        model = Model(**arguments(**changed))
        assert model.solve(start=series(0, 0, 1)).solution.tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        (
            {"cost": series(-3, -9, -5).sort_values()},
            "entry 0 has the label 'gas' in cost, but 'oil' in lower",
        ),
        ({"upper": series(1, 1, 1, index=["oil", "gas", "sun"])}, "entry 2 has the label 'sun' in upper"),
        ({"quadratic": backwards(frame(np.eye(3)))}, "'wind' in quadratic.index"),
        ({"quadratic": frame(np.eye(3))[NAMES[::-1]]}, "'wind' in quadratic.columns"),
        ({"rows": (frame([[1, 2, 3]], ["a"])[NAMES[::-1]], 0, 1)}, "'wind' in A.columns"),
        (
            {"rows": (frame(np.eye(3)), 0, backwards(series(1, 2, 3)))},
            "the upper side of rows, but 'oil' in A",
        ),
        ({"cones": [Cone(z=Affine(constant=9), t=Affine(range(3), backwards(series(1, 2, 3))))]}, "t.values"),
        ({"cones": [Cone(z=Affine(), quadratic=(range(3), backwards(frame(np.eye(3)))))]}, "quadratic"),
    ],
)
def test_labels_that_disagree_are_named(changed, cause):
    with pytest.raises(polycut.Error, match=cause) as raised:
        Model(**arguments(**changed))
    assert "reindex" in str(raised.value)


def test_sorting_a_series_without_names_is_seen():
    with pytest.raises(polycut.Error, match="label 1 in cost, but 0 in lower"):
        Model(pd.Series([0, 0]), [1, 1], [1, 1], cost=pd.Series([5, 2]).sort_values())


def test_later_arguments_must_keep_the_order(tmp_path):
    (tmp_path / "model.lp").write_text("min\n oil + gas + wind\nend\n")
    point = backwards(series(0, 0, 1))
    row = QuadraticRow(first=[0], second=[0], values=[1], linear=Affine(range(3), point), upper=4)
    for model in Model(**arguments()), polycut.read(tmp_path / "model.lp"):
        for call, argument in [(model.is_feasible, point), (model.add_quadratic_rows, [row])]:
            with pytest.raises(polycut.Error, match="'wind' in"):
                call(argument)
        with pytest.raises(polycut.Error, match="'wind' in start"):
            model.solve(start=point)


def test_pandas_is_not_imported():
    script = "import sys, polycut; polycut.Model([0], [1], [1]).solve(); sys.exit('pandas' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
