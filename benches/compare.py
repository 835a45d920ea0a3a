"""Solves models with polycut, with SCIP and polycut, and with SCIP alone, side by side.

Every run has one thread and the same gap and limit, and an unsolved run counts as the limit. Answers are
checked against each other, and against a folder's expected.tsv if it has one.
"""

from __future__ import annotations

import argparse
import csv
import json
import math
import os
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import report
from report import Run

ROOT = Path(__file__).resolve().parent.parent
SOLVERS = {
    "polycut": [],
    "scip+polycut": ["--host", "scip"],
    "scip+cuts": ["--host", "scip", "--set", "search=off"],
    "scip": ["--host", "scip", "--cuts", "none"],
    "rewritten": [],
    "none": ["--cuts", "none"],
    "polymatroid": ["--cuts", "polymatroid"],
    "strengthened": ["--cuts", "strengthened"],
    "two-threads": ["--threads", "2"],
    "other-build": [],
}
QUICK_MODELS = [
    "diagonal -n 200 -k 30",
    "bounded -n 100 -m 20",
    "correlated -k 40 --delta 1 --alpha 0.975",
    "assortment -k 10",
    "interdiction --grid 20",
]
MORE_MODELS = [
    "diagonal -n 2000 -k 300 --alpha 0.999999",
    "bounded -n 200 -m 200",
    "correlated -k 30 --delta 0.5 --alpha 0.975",
    "correlated -k 20 --delta 1 --alpha 0.99",
    "correlated -k 40 --delta 1 --alpha 0.975 --dense",
    "assortment -k 10 --by-class",
    "interdiction --grid 40 --attacks 8 --alpha 0.99",
    "chance",
    "lot-sizing",
    "queueing",
    "sharpe",
    "portfolio",
    "regression",
    "assortment -n 100 -m 10 -k 50 --by-class --no-purchase 1",
    "rebalancing",
    "long-short",
    "commitment",
]
GAP = 1e-4


@dataclass(frozen=True)
class Case:
    path: Path
    group: str
    # The best value known beforehand, and whether it is proven optimal.
    known: float | None = None
    is_proven: bool = False


def generated_cases(polycut: Path, recipes: list[str], seed: int, folder: Path) -> list[Case]:
    folder.mkdir(parents=True, exist_ok=True)
    cases = []
    for recipe in recipes:
        path = folder / ("_".join(word.lstrip("-") for word in recipe.split()) + ".cbf.gz")
        subprocess.run([polycut, "generate", *recipe.split(), f"--seed={seed}", "-o", path], check=True)
        cases.append(Case(path, "generated"))
    return cases


def folder_cases(folder: Path) -> list[Case]:
    table = folder / "expected.tsv"
    lines = table.read_text().splitlines() if table.exists() else []
    known = {row["file"]: row for row in csv.DictReader(lines, delimiter="\t")}
    suffixes = {".cbf", ".lp", ".mps", ".cip", ".nl", ".osil"}
    cases = []
    for path in sorted(path for path in folder.iterdir() if suffixes & set(path.suffixes)):
        row = known.get(path.name, {})
        try:
            cases.append(Case(path, folder.name, float(row["value"]), row.get("proven") == "yes"))
        except (KeyError, ValueError):
            cases.append(Case(path, folder.name))
    return cases


def watching(polycut: Path, case: Case, limit: float, folder: Path) -> list[str]:
    """The flags that make a first run's solution the debug solution; none for a file that only SCIP reads."""
    path = folder / f"{case.group}_{case.path.name}.sol"
    path.unlink(missing_ok=True)
    solve(polycut, case, "polycut", limit, [f"--solution={path}"])
    return [f"--debug-solution={path}"] if path.exists() else []


def solve(polycut: Path, case: Case, solver: str, limit: float, flags: list[str]) -> Run:
    if solver == "rewritten":
        command = [sys.executable, str(ROOT / "benches/rewritten.py")]
    else:
        command = [str(polycut), "solve", "--json", *SOLVERS[solver], *flags]
    command += [str(case.path), f"--gap={GAP}", f"--time-limit={limit}"]
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        process = subprocess.Popen(command, stdout=output, stderr=errors)
        watchdog = threading.Timer(2 * limit + 30, process.kill)
        watchdog.start()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = status
        watchdog.cancel()
        output.seek(0)
        errors.seek(0)
        text, message = output.read(), errors.read().decode(errors="replace").strip()
    if status != 0:
        print(f"{case.path.name} on {solver} failed: {message[-400:]}", file=sys.stderr)
    result: dict[str, Any] = json.loads(text) if status == 0 else {"status": "failed"}
    is_solved = result["status"] in ("optimal", "infeasible", "unbounded") and result["seconds"] <= limit
    return Run(
        group=case.group,
        model=case.path.name.removesuffix(".gz").removesuffix(".cbf"),
        solver=solver,
        status=result["status"],
        is_solved=is_solved,
        seconds=max(result["seconds"], 1e-3) if is_solved else limit,
        nodes=result.get("nodes", 0),
        objective=result.get("objective"),
        bound=result.get("bound"),
        root_bound=result.get("root_bound"),
        megabytes=usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10),
    )


def faults(case: Case, runs: list[Run]) -> list[str]:
    """The optimum lies between each run's solution and its bound, so no two such intervals may be apart."""
    values = [run.objective for run in runs if run.objective is not None]
    found = [f"{run.solver} failed" for run in runs if run.status == "failed"]
    if values or case.known is not None:
        denials = (run for run in runs if run.status == "infeasible")
        found += [f"{run.solver} calls it infeasible" for run in denials]
    spans = {
        run.solver: sorted([run.objective, run.bound])
        for run in runs
        if run.objective is not None and run.bound is not None
    }
    if case.known is not None and case.is_proven:
        spans["the known optimum"] = [case.known, case.known]
    for first, (_, high) in spans.items():
        for second, (low, _) in spans.items():
            if low > high and not math.isclose(low, high, rel_tol=GAP, abs_tol=1e-6):
                found.append(f"{first} puts the optimum below {high}, and {second} above {low}")
    return [f"{case.path.name}: {fault}" for fault in found]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, help="of models; without any, models are generated")
    parser.add_argument("--quick", action="store_true", help="five generated models and a limit of 5 s")
    parser.add_argument("--seed", type=int, default=1, help="of the generated models")
    parser.add_argument("--limit", type=float, help="seconds for each run (default: 60)")
    parser.add_argument("--solver", action="append", choices=SOLVERS, help="repeatable (default: first five)")
    parser.add_argument("--debug", action="store_true", help="give every run a debug solution")
    parser.add_argument("--jobs", type=int, default=1, help="runs at once; at most one for each core")
    parser.add_argument("--polycut", type=Path, default=ROOT / "target/release/polycut")
    parser.add_argument("--other", type=Path, help="the command that the solver other-build runs")
    parser.add_argument("--output", type=Path, default=ROOT / "build/bench", help="folder for the results")
    return parser.parse_args()


def main() -> int:
    arguments = parse_arguments()
    limit = arguments.limit or (5.0 if arguments.quick else 60.0)
    solvers, output = arguments.solver or list(SOLVERS)[:5], arguments.output
    if "other-build" in solvers and arguments.other is None:
        sys.exit("compare: the solver other-build needs --other")
    for folder in arguments.folders:
        if not folder.is_dir() or not folder_cases(folder):
            sys.exit(f"compare: {folder} is no folder of models")
    recipes = QUICK_MODELS + ([] if arguments.quick else MORE_MODELS)
    cases = [case for folder in arguments.folders for case in folder_cases(folder)]
    cases = cases or generated_cases(arguments.polycut, recipes, arguments.seed, output / "models")
    output.mkdir(parents=True, exist_ok=True)

    flags = {it: watching(arguments.polycut, it, limit, output) if arguments.debug else [] for it in cases}
    builds = {solver: arguments.other if solver == "other-build" else arguments.polycut for solver in solvers}
    tasks = [(builds[solver], case, solver, limit, flags[case]) for case in cases for solver in solvers]
    runs: list[Run] = []
    with ThreadPoolExecutor(arguments.jobs) as pool, (output / "runs.jsonl").open("w", buffering=1) as log:
        for run in pool.map(lambda task: solve(*task), tasks):
            runs.append(run)
            print(json.dumps(asdict(run)), file=log)
            where = f"[{len(runs)}/{len(tasks)}] {run.model} on {run.solver}"
            print(f"{where}: {run.status}, {run.seconds:.2f} s", file=sys.stderr)

    tables = "\n".join([report.summary(runs), report.losses(runs), report.details(runs)])
    (output / "tables.md").write_text(tables)
    print(tables)
    report.draw_profile(runs, output / "profile.svg")
    print(f"The tables, the performance profile and all runs are in {output}.", file=sys.stderr)
    count = len(solvers)
    is_wrong = False
    for at, case in enumerate(cases):
        own = runs[at * count :][:count]
        wrong = faults(case, [run for run in own if run.solver not in report.RIVALS])
        is_wrong |= bool(wrong)
        # SCIP alone can be wrong by its tolerances, which is worth a look but fails nothing.
        for fault in wrong or faults(case, own):
            print(f"{'WRONG' if wrong else 'SCIP alone differs'}: {fault}", file=sys.stderr)
    return 1 if is_wrong else 0


if __name__ == "__main__":
    sys.exit(main())
