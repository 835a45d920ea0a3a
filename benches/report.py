"""Tables and a performance profile of benchmark runs."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

LABELS = {
    "scip+polycut": "SCIP with polycut",
    "scip+cuts": "SCIP with polycut, no search",
    "scip": "plain SCIP",
    "rewritten": "rewritten SCIP",
}
RIVALS = ("scip", "rewritten")
# Added to each time before the geometric mean, and taken off after it, so that the easiest models do not rule it.
SHIFT_SECONDS = 1.0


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


def mean_seconds(runs: list[Run], shift: float = 0.0) -> float:
    return geometric_mean(run.seconds + shift for run in runs) - shift


def speed(own: list[Run], rival: list[Run], shift: float) -> str:
    """An unsolved run counts as the limit, so the ratio is only a bound, or with such runs on both sides not even that."""
    ratio = mean_seconds(rival, shift) / mean_seconds(own, shift)
    is_open, is_rival_open = (not all(run.is_solved for run in runs) for runs in (own, rival))
    marks = {(False, False): "", (False, True): "≥ ", (True, False): "≤ ", (True, True): "≈ "}
    mark = "" if own is rival else marks[is_open, is_rival_open]
    return f"{mark}{ratio:.3g}×" if ratio < 999 else f"{mark}{ratio:.0f}×"


def summary(runs: list[Run]) -> str:
    """Speed is against the last solver."""
    solvers, lines = distinct(run.solver for run in runs), []
    for group in distinct(run.group for run in runs):
        by_solver = [[run for run in runs if (run.group, run.solver) == (group, name)] for name in solvers]
        for name, own in zip(solvers, by_solver, strict=True):
            cells = [group, LABELS.get(name, name), f"{sum(run.is_solved for run in own)} of {len(own)}"]
            for shift in (SHIFT_SECONDS, 0.0):
                cells += [f"{mean_seconds(own, shift):.3g}", speed(own, by_solver[-1], shift)]
            lines.append([*cells, f"{max(run.megabytes for run in own):.0f}"])
    head = ["set", "solver", "solved", "shifted mean, s", "speed", "geometric mean, s", "speed", "peak MB"]
    return table(head, lines, 2)


def losses(runs: list[Run]) -> str:
    """Each run with polycut that is slower than the faster SCIP without it."""
    lines = []
    for own in by_model(runs):
        best = min((run for run in own if run.solver in RIVALS), key=lambda run: run.seconds, default=None)
        for run in own:
            if best and run.solver not in RIVALS and run.seconds > best.seconds:
                names = [LABELS.get(solver, solver) for solver in (run.solver, best.solver)]
                lines.append([run.model, *names, f"{time_of(run)} against {time_of(best)}"])
    return (
        "Losses:\n\n" + table(["model", "solver", "loses to", "seconds"], lines, 3)
        if lines
        else "No losses.\n"
    )


def time_of(run: Run) -> str:
    return f"{run.seconds:.3g}" if run.is_solved else run.status.replace("_", " ")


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
            cells.append(f"{time_of(run)} / {run.nodes} / {gap} / {run.megabytes:.0f}")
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
    figure = Figure(figsize=(8.4, 3.4), layout="constrained")
    axes = figure.subplots()
    for name, own in ratios.items():
        shares = [100 * count / len(models) for count in [*range(len(own) + 1), len(own)]]
        axes.step([1.0, *sorted(own), widest], shares, where="post", label=LABELS.get(name, name))
    axes.set(xscale="log", xlim=(1, widest), ylim=(0, 102), ylabel=f"solved, % of {len(models)} models")
    axes.set_xlabel("within this multiple of the fastest solver's time")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "polycut"}):
        figure.savefig(path, metadata={"Date": None})
