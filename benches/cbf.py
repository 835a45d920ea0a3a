"""Reads the linear and quadratic cones of a CBF file, for the benchmark's rival. It trusts the file."""

from __future__ import annotations

import gzip
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Form:
    """The sum of `constant` and each coefficient times its column."""

    terms: dict[int, float] = field(default_factory=dict)
    constant: float = 0.0


@dataclass
class Problem:
    is_maximised: bool = False
    columns: int = 0
    integers: set[int] = field(default_factory=set)
    objective: Form = field(default_factory=Form)
    # Each form with its domain: L+, L- or L=.
    rows: list[tuple[str, Form]] = field(default_factory=list)
    # Each cone's entries with its domain: Q or QR.
    cones: list[tuple[str, list[Form]]] = field(default_factory=list)

    def add_domains(self, lines: Iterator[list[str]], count: int, forms: list[Form]) -> None:
        first = 0
        for _ in range(count):
            domain, size = next(lines)
            own, first = forms[first : first + int(size)], first + int(size)
            if domain in ("Q", "QR"):
                self.cones.append((domain, own))
            elif domain in ("L+", "L-", "L="):
                self.rows += [(domain, form) for form in own]
            elif domain != "F":
                raise ValueError(f"{domain} cones are not supported")


def read(path: Path) -> Problem:
    data = path.read_bytes()
    text = (gzip.decompress(data) if path.suffix == ".gz" else data).decode()
    lines = (line.split() for line in text.splitlines() if line.strip() and not line.startswith("#"))
    problem = Problem()
    forms: list[Form] = []
    for (keyword,) in lines:
        head = next(lines)
        if keyword == "OBJSENSE":
            problem.is_maximised = head == ["MAX"]
        elif keyword == "VAR":
            problem.columns = int(head[0])
            problem.add_domains(lines, int(head[1]), [Form({at: 1.0}) for at in range(problem.columns)])
        elif keyword == "CON":
            forms = [Form() for _ in range(int(head[0]))]
            problem.add_domains(lines, int(head[1]), forms)
        elif keyword == "OBJBCOORD":
            problem.objective.constant = float(head[0])
        elif keyword in ("INT", "OBJACOORD", "ACOORD", "BCOORD"):
            for first, *rest in (next(lines) for _ in range(int(head[0]))):
                if keyword == "INT":
                    problem.integers.add(int(first))
                elif keyword == "OBJACOORD":
                    problem.objective.terms[int(first)] = float(rest[0])
                elif keyword == "BCOORD":
                    forms[int(first)].constant = float(rest[0])
                elif float(rest[1]) != 0:
                    forms[int(first)].terms[int(rest[0])] = float(rest[1])
        elif keyword != "VER":
            raise ValueError(f"{keyword} is not supported")
    return problem
