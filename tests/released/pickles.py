"""Pickles models and their results with the installed polycut, for later releases to open.

Usage: pickles.py FILE
"""

import pickle
import sys
import tempfile
from pathlib import Path

import numpy as np

import polycut
from polycut import Affine, Cone, Model, QuadraticRow

LP = "Maximize\n 3 pick + [ -2 amount ^ 2 ] / 2\nSubject To\n amount - pick >= 0\nBinaries\n pick\nEnd\n"


def models() -> dict[str, Model]:
    """One for each way to make a model. Their optima are -2, -1, 4 and 2."""
    root = Cone(t=Affine([0, 1], [9, 16]), z=Affine([2], [1]))
    variance = Model([0, 0], [3, 3], [1, 1], cost=[-2, 0], quadratic=np.eye(2), rows=([[1, 1]], 0, 2))
    disc = Model([0, 0], [9, 9], [1, 1], cost=[1, 1], sense="maximize")
    disc.add_quadratic_rows([QuadraticRow(first=[0, 1], second=[0, 1], values=[1, 1], upper=10)])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.lp")
        path.write_text(LP)
        from_file = polycut.read(path)
    return {
        "cone": Model([0, 0, 0], [1, 1, np.inf], [1, 1, 0], cost=[-4, -3, 1], cones=[root]),
        "quadratic objective": variance,
        "quadratic row": disc,
        "file": from_file,
    }


if __name__ == "__main__":
    stored = {name: (model, model.solve()) for name, model in models().items()}
    Path(sys.argv[1]).write_bytes(pickle.dumps(stored))
