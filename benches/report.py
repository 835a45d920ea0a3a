"""Tables and a performance profile of benchmark runs."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

LABELS = {"highs": "polycut on HiGHS", "scip+polycut": "SCIP with polycut", "scip": "plain SCIP"}


@dataclass(frozen=True)
class Run:
    group: str
    model: str
    solver: str
    status: str
    is_solved: bool
    seconds: float
    nodes: int
    objective: float | None
    bound: float | None
    root_bound: float | None
    megabytes: float


def distinct(names: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(names))


def table(head: list[str], lines: list[list[str]], text_columns: int) -> str:
    rule = ["---"] * text_columns + ["---:"] * (len(head) - text_columns)
    return "".join(f"| {' | '.join(cells)} |\n" for cells in [head, rule, *lines])


def by_model(runs: list[Run]) -> list[list[Run]]:
    models: dict[tuple[str, str], list[Run]] = {}
    for run in runs:
        models.setdefault((run.group, run.model), []).append(run)
    return list(models.values())


def summary(runs: list[Run]) -> str:
    """Speed is against the last solver."""
    solvers, lines = distinct(run.solver for run in runs), []
    for group in distinct(run.group for run in runs):
        own = {name: [run for run in runs if (run.group, run.solver) == (group, name)] for name in solvers}
        means = {name: geometric_mean(run.seconds for run in own[name]) for name in solvers}
        for name in solvers:
            solved = f"{sum(run.is_solved for run in own[name])} of {len(own[name])}"
            speed, memory = means[solvers[-1]] / means[name], max(run.megabytes for run in own[name])
            cells = [solved, f"{means[name]:.3g}", f"{speed:.3g}×" if speed < 999 else f"{speed:.0f}×"]
            lines.append([group, LABELS.get(name, name), *cells, f"{memory:.0f}"])
    return table(["set", "solver", "solved", "seconds, geometric mean", "speed", "peak MB"], lines, 2)


def details(runs: list[Run]) -> str:
    """The root gap is from the root's bound to the solution of the run that came closest to its own bound."""
    lines = []
    for own in by_model(runs):
        closed = [
            (abs(run.objective - run.bound), run.objective) for run in own if run.objective and run.bound
        ]
        best, cells = min(closed)[1] if closed else None, [own[0].model]
        for run in own:
            gap = "-" if best is None or run.root_bound is None else f"{abs(run.root_bound / best - 1):.1%}"
            time = f"{run.seconds:.2f}" if run.is_solved else run.status.replace("_", " ")
            cells.append(f"{time} / {run.nodes} / {gap} / {run.megabytes:.0f}")
        lines.append(cells)
    head = [LABELS.get(name, name) for name in distinct(run.solver for run in runs)]
    return "Seconds / nodes / root gap / peak MB:\n\n" + table(["model", *head], lines, 1)


def draw_profile(runs: list[Run], path: Path) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    models = by_model(runs)
    ratios: dict[str, list[float]] = {name: [] for name in distinct(run.solver for run in runs)}
    for rivals in models:
        for run in (run for run in rivals if run.is_solved):
            ratios[run.solver].append(run.seconds / min(other.seconds for other in rivals))
    widest = 2 * max((ratio for own in ratios.values() for ratio in own), default=1.0)
    figure = Figure(figsize=(6.4, 3.4), layout="constrained")
    axes = figure.subplots()
    for name, own in ratios.items():
        shares = [100 * count / len(models) for count in [*range(len(own) + 1), len(own)]]
        axes.step([1.0, *sorted(own), widest], shares, where="post", label=LABELS.get(name, name))
    axes.set(xscale="log", xlim=(1, widest), ylim=(0, 102), ylabel=f"solved, % of {len(models)} models")
    axes.set_xlabel("within this multiple of the fastest solver's time")
    axes.grid(alpha=0.3)
    axes.legend(loc="center right")
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "polycut"}):
        figure.savefig(path, metadata={"Date": None})
