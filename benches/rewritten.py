"""Solves a CBF file with SCIP alone, spelled as an expert would, and prints JSON as `polycut solve --json` does.

The squares of binaries become one column t = Σ c x that presolve must keep, with sqrt(t) ≤ s, so that SCIP branches
on t. The square of an amount y that a binary x switches on becomes a column v of that sum, with y² ≤ v x.
"""

from __future__ import annotations

import argparse
import json
import tempfile
from math import inf
from pathlib import Path
from typing import Any

import cbf
from cbf import Form
from pyscipopt import Model, quicksum, sqrt

STATUSES = {"gaplimit": "optimal", "timelimit": "time_limit"}


class Rewriter:
    def __init__(self, problem: cbf.Problem) -> None:
        self.problem = problem
        self.model: Any = Model()
        self.lower, self.upper = [-inf] * problem.columns, [inf] * problem.columns
        rows = [(domain, form) for domain, form in problem.rows if not self.take_as_bound(domain, form)]
        self.columns = [
            self.model.addVar(vtype="I" if at in problem.integers else "C", lb=lower, ub=upper)
            for at, (lower, upper) in enumerate(zip(self.lower, self.upper, strict=True))
        ]
        self.copies: dict[int, tuple[int, float]] = {}
        self.switches: dict[tuple[int, bool], int] = {}
        self.perspectives: dict[int, Any] = {}
        for domain, form in rows:
            value = self.value(form)
            self.model.addCons(value >= 0 if domain == "L+" else value <= 0 if domain == "L-" else value == 0)
            if len(form.terms) == 2 and form.constant == 0:
                self.note_pair(domain, form)
        for domain, entries in problem.cones:
            count = 1 if domain == "Q" else 2
            self.add_cone(entries[:count], entries[count:])
        objective = self.value(problem.objective)
        self.model.setObjective(objective, "maximize" if problem.is_maximised else "minimize")

    def take_as_bound(self, domain: str, form: Form) -> bool:
        if len(form.terms) != 1:
            return False
        [(column, factor)] = form.terms.items()
        if domain == "L=" or (domain == "L+") == (factor > 0):
            self.lower[column] = max(self.lower[column], -form.constant / factor)
        if domain == "L=" or (domain == "L+") != (factor > 0):
            self.upper[column] = min(self.upper[column], -form.constant / factor)
        return True

    def is_binary(self, column: int) -> bool:
        return column in self.problem.integers and self.lower[column] >= 0 and self.upper[column] <= 1

    def note_pair(self, domain: str, form: Form) -> None:
        """Notes a column that is a multiple of another, or that a binary at 0 limits from above or below."""
        pair = list(form.terms.items())
        for (own, factor), (other, other_factor) in (pair, pair[::-1]):
            if own in self.problem.integers:
                continue
            if domain == "L=" and own not in self.copies and self.original(other)[0] != own:
                self.copies[own] = (other, -other_factor / factor)
            elif domain != "L=" and self.is_binary(other):
                self.switches[own, (domain == "L+") != (factor > 0)] = other

    def original(self, column: int) -> tuple[int, float]:
        """The column that this one is a multiple of, and that multiple."""
        multiple = 1.0
        while column in self.copies:
            column, factor = self.copies[column]
            multiple *= factor
        return column, multiple

    def switch_of(self, column: int) -> int | None:
        switch = self.switches.get((column, True))
        return switch if self.lower[column] >= 0 or self.switches.get((column, False)) == switch else None

    def value(self, form: Form) -> Any:
        return (
            quicksum(factor * self.columns[column] for column, factor in form.terms.items()) + form.constant
        )

    def defined_as(self, value: Any, lower: float = -inf) -> Any:
        column = self.model.addVar(lb=lower)
        self.model.addCons(column == value)
        return column

    def as_linear(self, entry: Form) -> Any | None:
        """The square of an entry as a linear term, if it has only a binary or a switched amount."""
        if len(entry.terms) != 1:
            return None
        [(column, factor)] = entry.terms.items()
        column, multiple = self.original(column)
        factor, own = factor * multiple, self.columns[column]
        if self.is_binary(column):
            return (factor**2 + 2 * factor * entry.constant) * own + entry.constant**2
        switch = self.switch_of(column)
        if switch is None or entry.constant != 0:
            return None
        if column not in self.perspectives:
            self.perspectives[column] = self.model.addVar()
            self.model.addCons(own * own <= self.perspectives[column] * self.columns[switch])
        return factor**2 * self.perspectives[column]

    def square(self, entry: Form) -> Any:
        value = self.value(entry) if len(entry.terms) == 1 else self.defined_as(self.value(entry))
        return value * value

    def add_cone(self, heads: list[Form], entries: list[Form]) -> None:
        factors = [self.defined_as(self.value(head), 0) if head.terms else head.constant for head in heads]
        right = factors[0] * factors[0] if len(heads) == 1 else 2 * factors[0] * factors[1]
        constant = sum(entry.constant**2 for entry in entries if not entry.terms)
        pairs = [(entry, self.as_linear(entry)) for entry in entries if entry.terms]
        linear = [term for _, term in pairs if term is not None]
        # One binary needs no root, and as a square it leaves the cone convex.
        if len(linear) < 2 and not self.perspectives:
            self.model.addCons(quicksum(self.square(entry) for entry, _ in pairs) + constant <= right)
            return
        squares = [self.square(entry) for entry, term in pairs if term is None]
        total = quicksum(linear) + constant
        if not linear or not all(head.terms for head in heads):
            self.model.addCons(quicksum(squares) + total <= right)
            return
        total = self.defined_as(total, 0)
        self.model.markDoNotMultaggrVar(total)
        if len(heads) == 1 and not squares:
            self.model.addCons(sqrt(total) <= factors[0])
        else:
            root = self.model.addVar()
            self.model.addCons(sqrt(total) <= root)
            self.model.addCons(quicksum(squares) + root * root <= right)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--gap", type=float, default=1e-4)
    parser.add_argument("--time-limit", type=float, default=60.0)
    arguments = parser.parse_args()
    model = Rewriter(cbf.read(arguments.file)).model
    model.hideOutput()
    model.setParams({"limits/gap": arguments.gap, "limits/time": arguments.time_limit})
    with tempfile.NamedTemporaryFile("w") as ipopt_options:
        # The wheel's METIS corrupts the heap on large models, so Ipopt gets another ordering.
        print("mumps_pivot_order 2", file=ipopt_options, flush=True)
        model.setParam("nlpi/ipopt/optfile", ipopt_options.name)
        model.optimize()

    def finite(value: float) -> float | None:
        return None if model.isInfinity(abs(value)) else value

    result = {
        "status": STATUSES.get(model.getStatus(), model.getStatus()),
        "objective": finite(model.getPrimalbound()),
        "bound": finite(model.getDualbound()),
        "root_bound": finite(model.getDualboundRoot()),
        "nodes": model.getNTotalNodes(),
        "seconds": model.getSolvingTime(),
    }
    print(json.dumps(result))


if __name__ == "__main__":
    main()
