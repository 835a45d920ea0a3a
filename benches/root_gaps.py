#!/usr/bin/env python3
"""Measures root gaps on random models, and prints them as Markdown beside the published ones.

Finished runs are kept for each build of polycut, so a second call goes on where the first stopped.
"""

from __future__ import annotations

import argparse
import hashlib
import json
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from statistics import fmean

import published

REPOSITORY = Path(__file__).resolve().parent.parent
ROOT_ONLY = ("--node-limit", "1", "--set", "heuristics=off")
ROOTS = {
    "polymatroid": (*ROOT_ONLY, "--cuts", "polymatroid"),
    "strengthened": (*ROOT_ONLY, "--cuts", "strengthened"),
    "bounds ignored": (*ROOT_ONLY, "--cuts", "polymatroid", "--set", "cuts.bounded=off"),
}
# How far a bound may pass a solution, relative to its value, before that counts as a fault.
TOLERANCE = 1e-5

Setting = tuple[float, ...]


class RunError(Exception):
    """A run failed, or gave a result that cannot be right."""


@dataclass(frozen=True)
class Outcome:
    status: str
    objective: float | None
    root_bound: float | None


@dataclass(frozen=True)
class Draw:
    """The values of one model."""

    relaxation: float
    best: float
    is_proven: bool
    roots: dict[str, float]

    def gap(self, bound: float) -> float:
        return 100 * abs(self.best - bound) / abs(self.best)

    def closed(self, bound: float) -> float:
        return 100 * (bound - self.relaxation) / (self.best - self.relaxation)


@dataclass(frozen=True)
class Column:
    """Our mean, and the positions of the published figures that follow it in brackets."""

    title: str
    measure: Callable[[Draw], float]
    beside: tuple[int, ...] = ()
    digits: int = 1


@dataclass(frozen=True)
class Table:
    family: str
    # The heading of each parameter, and its flag for `polycut generate`.
    flags: dict[str, str]
    figures: published.Figures
    columns: tuple[Column, ...]
    roots: tuple[str, ...] = ("polymatroid", "strengthened")
    # The position of the published share that CPLEX closes without these cuts.
    cplex_alone: int | None = None
    maximises: bool = False

    def model(self, setting: Setting, seed: int) -> list[str]:
        flags = [f"--{flag}={value:g}" for flag, value in zip(self.flags.values(), setting, strict=True)]
        return [self.family, *flags, f"--seed={seed}"]


def closed_by(root: str, *beside: int) -> Column:
    return Column(f"closed: {root}", lambda draw: draw.closed(draw.roots[root]), beside)


def left_by(root: str, *beside: int) -> Column:
    return Column(f"root gap: {root}", lambda draw: draw.gap(draw.roots[root]), beside, digits=2)


INITIAL_GAP = Column("initial gap", lambda draw: draw.gap(draw.relaxation), (0,))
SHARES = (INITIAL_GAP, closed_by("polymatroid", 2), closed_by("strengthened", 3))
TABLES = (
    Table(
        "correlated",
        {"δ": "delta", "k": "cardinality", "α": "alpha"},
        published.CORRELATED,
        SHARES,
        cplex_alone=1,
    ),
    Table("interdiction", {"Γ": "attacks", "α": "alpha"}, published.INTERDICTION, SHARES, cplex_alone=1),
    Table(
        "assortment",
        {"a₀": "no-purchase", "k": "cardinality"},
        published.ASSORTMENT,
        (
            replace(INITIAL_GAP, title="initial gap (root gap of CPLEX)"),
            left_by("polymatroid", 1),
            left_by("strengthened"),
        ),
        maximises=True,
    ),
    Table(
        "bounded",
        {"n": "items", "m": "continuous"},
        published.BOUNDED,
        (
            INITIAL_GAP,
            closed_by("bounds ignored", 1),
            closed_by("polymatroid", 2, 3),
            closed_by("strengthened"),
        ),
        roots=tuple(ROOTS),
    ),
)


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


class Solver:
    """One build of polycut, with the runs that it has finished."""

    def __init__(self, program: Path, cache: Path) -> None:
        self.folder = cache.resolve() / digest(program.read_bytes())
        self.folder.mkdir(parents=True, exist_ok=True)
        # A copy, so that a build during the run cannot mix two versions in one table.
        self.program = self.folder / "polycut"
        if not self.program.exists():
            draft = self.folder / "polycut.part"
            shutil.copy(program, draft)
            draft.replace(self.program)

    def call(self, *arguments: str) -> str:
        run = subprocess.run([self.program, *arguments], capture_output=True, text=True, check=False)
        if run.returncode != 0:
            raise RunError(f"{' '.join(arguments)} ended with code {run.returncode}: {run.stderr.strip()}")
        return run.stdout

    def solve(self, model: Sequence[str], options: Sequence[str]) -> Outcome:
        record = self.folder / f"{digest(json.dumps([model, options]).encode())}.json"
        if record.exists():
            return Outcome(**json.loads(record.read_text())["outcome"])
        with tempfile.TemporaryDirectory() as scratch:
            file = f"{scratch}/model.cbf"
            self.call("generate", *model, "-o", file)
            result = json.loads(self.call("solve", file, "--json", *options))
        outcome = Outcome(result["status"], result["objective"], result["root_bound"])
        if outcome.status not in ("optimal", "node_limit"):
            raise RunError(f"solve {' '.join([*model, *options])} ended as {outcome.status}")
        content = {
            "model": model,
            "options": options,
            "seconds": result["seconds"],
            "outcome": asdict(outcome),
        }
        draft = record.with_suffix(".part")
        draft.write_text(json.dumps(content))
        draft.replace(record)
        return outcome


def present(value: float | None, what: str) -> float:
    if value is None:
        raise RunError(f"there is no {what}")
    return value


def measure(solver: Solver, table: Table, model: list[str], node_limit: int) -> Draw:
    relaxation = present(solver.solve([*model, "--relax"], ()).objective, "value of the relaxation")
    roots = {
        root: present(solver.solve(model, ROOTS[root]).root_bound, f"{root} bound") for root in table.roots
    }
    search = solver.solve(model, ("--node-limit", str(node_limit)))
    best = present(search.objective, f"solution after {node_limit} nodes")
    for name, bound in {"relaxation": relaxation, **roots}.items():
        if (best - bound if table.maximises else bound - best) > TOLERANCE * max(1, abs(best)):
            raise RunError(f"the {name} bound {bound} cuts off a solution of value {best}")
    if best in (0, relaxation):
        raise RunError(
            f"the value {best} and the relaxation {relaxation} leave the gap or its share undefined"
        )
    return Draw(relaxation, best, search.status == "optimal", roots)


def markdown(table: Table, draws: dict[Setting, list[Draw]]) -> str:
    heading = [*table.flags, *(column.title for column in table.columns)]
    heading += ["proven"] if table.cplex_alone is None else ["closed: CPLEX alone", "proven"]
    rows = [heading, ["---:"] * len(heading)]
    for setting, found in draws.items():
        figures = table.figures[setting]
        row = [f"{value:g}" for value in setting]
        for column in table.columns:
            ours = f"{fmean(map(column.measure, found)):.{column.digits}f}"
            theirs = ", ".join(f"{figures[position]:.1f}" for position in column.beside)
            row.append(f"{ours} ({theirs})" if theirs else ours)
        if table.cplex_alone is not None:
            row.append(f"({figures[table.cplex_alone]:.1f})")
        rows.append([*row, f"{sum(draw.is_proven for draw in found)} of {len(found)}"])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def rewrite(page: Path, family: str, table: str) -> None:
    """Replaces what stands between the family's markers; a page without them gets them at its end."""
    start, end = f"<!-- table: {family} -->", f"<!-- end: {family} -->"
    block = f"{start}\n\n{table}\n\n{end}"
    text = page.read_text(encoding="utf-8") if page.exists() else ""
    text, replaced = re.subn(f"{start}(?:(?!<!-- table:).)*?{end}", lambda _: block, text, flags=re.DOTALL)
    if not replaced and (start in text or end in text):
        raise RunError(f"{page} needs both {start} and {end}, in that order")
    page.write_text(text if replaced else f"{text}\n{block}\n", encoding="utf-8")


def measure_table(
    solver: Solver, table: Table, arguments: argparse.Namespace
) -> dict[Setting, list[Draw]] | None:
    """Returns None if a draw failed. The others still run, so that they are in the cache."""
    draws: dict[Setting, list[Draw]] = {setting: [] for setting in list(table.figures)[: arguments.settings]}
    models = [
        (setting, table.model(setting, seed + 1)) for setting in draws for seed in range(arguments.draws)
    ]
    started = time.monotonic()
    pool = ThreadPoolExecutor(arguments.jobs)
    try:
        tasks = {
            pool.submit(measure, solver, table, model, arguments.node_limit): (setting, model)
            for setting, model in models
        }
        for done, task in enumerate(as_completed(tasks), start=1):
            setting, model = tasks[task]
            progress = f"[{done}/{len(tasks)}, {time.monotonic() - started:.0f} s] {' '.join(model)}"
            try:
                draws[setting].append(task.result())
            except RunError as error:
                progress += f": FAILED: {error}"
            print(progress, file=sys.stderr)
    finally:
        pool.shutdown(cancel_futures=True)
    return draws if sum(map(len, draws.values())) == len(models) else None


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number from 1 up")
    return int(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add(
        "--family",
        action="append",
        choices=[table.family for table in TABLES],
        help="only this table; repeatable",
    )
    add("--settings", type=count, metavar="N", help="only the first N rows of each table")
    add("--draws", type=count, default=5, metavar="N", help="use the seeds 1 to N (default: 5)")
    add(
        "--node-limit",
        type=count,
        default=150,
        metavar="N",
        help="of the search for the best value (default: 150)",
    )
    add("--jobs", type=count, default=1, metavar="N", help="solves that run at once (default: 1)")
    add("--page", type=Path, help="also rewrite the tables between the markers of this Markdown file")
    add("--polycut", type=Path, default=REPOSITORY / "target/release/polycut", help="the program to measure")
    add("--cache", type=Path, default=REPOSITORY / "build/root-gaps", help="the folder of finished runs")
    return parser.parse_args()


def main(arguments: argparse.Namespace) -> None:
    solver = Solver(arguments.polycut, arguments.cache)
    print(f"measuring {solver.program}", file=sys.stderr)
    failed = []
    for table in TABLES:
        if arguments.family and table.family not in arguments.family:
            continue
        draws = measure_table(solver, table, arguments)
        if draws is None:
            failed.append(table.family)
            continue
        text = markdown(table, draws)
        print(f"## {table.family}\n\nIn percent; published figures in brackets.\n\n{text}\n", flush=True)
        if arguments.page:
            rewrite(arguments.page, table.family, text)
    if failed:
        raise RunError(f"draws failed, so there is no table for: {', '.join(failed)}")


if __name__ == "__main__":
    try:
        main(parse_arguments())
    except (RunError, OSError) as error:
        sys.exit(f"root_gaps: {error}")
    except KeyboardInterrupt:
        print("root_gaps: interrupted; the same call goes on from here", file=sys.stderr)
        sys.exit(130)
