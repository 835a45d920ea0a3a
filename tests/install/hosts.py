"""Runs example hosts on small models, and compares them with enumeration.

Usage: hosts.py [--seeds N] [--polycut COMMAND] PROGRAM...
"""

import argparse
import itertools
import json
import math
import random
import subprocess
import tempfile
from pathlib import Path

ASSETS = 12
TOLERANCE = 1e-5


class Portfolio:
    """max 1 + gain'x - z, over binary x with fewest <= sum x <= most and sqrt(floor + variance'x) <= z."""

    def __init__(self, seed: int, sense: str, fewest: int = 0, most: int = 5) -> None:
        draw = random.Random(seed)
        self.sign = 1 if sense == "MAX" else -1
        self.sense, self.fewest, self.most = sense, fewest, most
        self.deviation = [draw.uniform(2, 9) for _ in range(ASSETS)]
        self.gain = [deviation * draw.uniform(0.4, 0.6) for deviation in self.deviation]
        self.floor = draw.uniform(0, 2)

    def optimum(self) -> float:
        def value(chosen: tuple[int, ...]) -> float:
            risk = math.hypot(self.floor, *(self.deviation[i] for i in chosen))
            return 1 + sum(self.gain[i] for i in chosen) - risk

        sizes = range(self.fewest, self.most + 1)
        subsets = (chosen for size in sizes for chosen in itertools.combinations(range(ASSETS), size))
        return self.sign * max(map(value, subsets))

    def cbf(self) -> str:
        """With MIN, the objective is negated."""
        assets, head = range(ASSETS), ASSETS
        rows = [({i: -1.0}, 1.0) for i in assets]
        rows += [(dict.fromkeys(assets, -1.0), self.most), (dict.fromkeys(assets, 1.0), -self.fewest)]
        rows += [({head: 1.0}, 0.0), ({}, self.floor), *(({i: self.deviation[i]}, 0.0) for i in assets)]
        lists = {
            "INT": [str(i) for i in assets],
            "OBJACOORD": [f"{i} {self.sign * cost}" for i, cost in enumerate([*self.gain, -1])],
            "ACOORD": [f"{row} {i} {a}" for row, (terms, _) in enumerate(rows) for i, a in terms.items()],
            "BCOORD": [f"{row} {constant}" for row, (_, constant) in enumerate(rows) if constant],
        }
        counted = {name: "\n".join([name, str(len(lines)), *lines]) for name, lines in lists.items()}
        sections = [
            "VER\n2",
            f"OBJSENSE\n{self.sense}",
            f"VAR\n{ASSETS + 1} 1\nL+ {ASSETS + 1}",
            counted["INT"],
            f"CON\n{len(rows)} 2\nL+ {ASSETS + 2}\nQ {ASSETS + 2}",
            counted["OBJACOORD"],
            f"OBJBCOORD\n{self.sign}",
            counted["ACOORD"],
            counted["BCOORD"],
        ]
        return "\n\n".join(sections) + "\n"


def run(program: str, model: Portfolio, cuts: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.cbf")
        path.write_text(model.cbf())
        # The host's own tree is under test, not polycut's.
        return subprocess.check_output([program, path, f"cuts={cuts}", "search=off"], text=True)


def root_gap(program: str, model: Portfolio, cuts: str) -> float:
    """Checks the optimum, and that the root bound is valid."""
    report = dict(line.split(": ") for line in run(program, model, cuts).splitlines())
    optimum = model.optimum()
    assert abs(float(report["optimum"]) - optimum) < TOLERANCE, (program, cuts, report, optimum)
    gap = model.sign * (float(report["root bound"]) - optimum)
    assert gap > -TOLERANCE, (program, cuts, report, optimum)
    return gap


def check_at_scale(program: str, polycut: str) -> None:
    """A host without range cuts stays open on this model."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.cbf")
        subprocess.check_output([polycut, "generate", "diagonal", "-n", "200", "-k", "30", "--output", path])
        optimum = json.loads(subprocess.check_output([polycut, "solve", path, "--gap=0", "--json"]))[
            "objective"
        ]
        # polycut's search alone, the host's tree alone, and that tree after a search that leaves a gap.
        for options in (["search=on"], ["search=off"], ["node_limit=1", "relaxation=highs"]):
            output = subprocess.check_output([program, path, *options], text=True, timeout=300)
            assert math.isclose(float(output.split()[-1]), optimum, rel_tol=TOLERANCE), (
                program,
                options,
                output,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--polycut", help="the command, to check a model of 200 items too")
    parser.add_argument("programs", nargs="+")
    arguments = parser.parse_args()
    for program in arguments.programs:
        tangents, cuts = 0.0, 0.0
        for seed in range(arguments.seeds):
            model = Portfolio(seed, "MAX" if seed % 2 else "MIN")
            weak, strong = root_gap(program, model, "none"), root_gap(program, model, "all")
            assert strong < weak - 100 * TOLERANCE, (program, seed, weak, strong)
            tangents, cuts = tangents + weak / arguments.seeds, cuts + strong / arguments.seeds
        assert run(program, Portfolio(0, "MIN", fewest=3, most=2), "all") == "infeasible\n", program
        if arguments.polycut:
            check_at_scale(program, arguments.polycut)
        print(f"ok    {Path(program).name}: mean root gap {tangents:.4f} by tangents, {cuts:.4f} with cuts")


if __name__ == "__main__":
    main()
