"""Solves the 120 MISOCP models that Coey, Lubin and Vielma took from CBLIB, beside plain SCIP.

The folder is a copy of the repository chriscoey/PajaritoSupplement. Each value is checked against the runs of
that study, which gave nine solvers an hour each.
"""

import argparse
import csv
import math
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import compare
import report
from compare import Case

SOLVERS = ("polycut", "scip")


def study_cases(folder: Path) -> list[Case]:
    """The known value is the median of those that the study's solvers proved, and that passed its checks."""
    proved: dict[str, list[float]] = {}
    with (folder / "results/misocp.csv").open(newline="") as table:
        for row in csv.DictReader(table):
            values = proved.setdefault(row["instance"], [])
            if row["newstatus"] == "conv" and math.isfinite(float(row["objval"])):
                values.append(float(row["objval"]))
    return [
        Case(folder / f"cbfs/misocp/{name}.gz", "CBLIB", sorted(it)[len(it) // 2] if it else None, bool(it))
        for name, it in sorted(proved.items())
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--limit", type=float, default=10.0, help="seconds for each run")
    parser.add_argument("--jobs", type=int, default=1, help="runs at once; at most one for each core")
    parser.add_argument("--polycut", type=Path, default=compare.ROOT / "target/release/polycut")
    given = parser.parse_args()
    if not (given.folder / "results/misocp.csv").is_file():
        sys.exit(f"outside: {given.folder} has no results/misocp.csv")
    cases = study_cases(given.folder)
    tasks = [(given.polycut, case, solver, given.limit, list[str]()) for case in cases for solver in SOLVERS]
    with ThreadPoolExecutor(given.jobs) as pool:
        runs = list(pool.map(lambda task: compare.solve(*task), tasks))
    print(report.details(runs), report.summary(runs), report.losses(runs), sep="\n")
    ours = list(zip(cases, runs[:: len(SOLVERS)], strict=True))
    first = [run.model for case, run in ours if run.is_solved and not case.is_proven]
    print("Proved, and open for all solvers of the study:", ", ".join(first) or "none")
    wrong = [fault for case, run in ours for fault in compare.faults(case, [run])]
    print(*(f"WRONG: {fault}" for fault in wrong), f"{len(wrong)} of polycut's answers differ.", sep="\n")
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
