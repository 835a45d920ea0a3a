"""Writes models whose hard part is a constraint that polycut does not know, to measure what attaching costs there.

Each picks 4 of 12 assets under a root, beside amounts of which many pairs exclude each other, as SOS1 constraints.
"""

import argparse
import random
from pathlib import Path

ASSETS, PICKED, AMOUNTS = 12, 4, 90
EXCLUDED_SHARE = 0.15


def model(seed: int) -> str:
    """In the LP format."""
    draw = random.Random(seed)
    assets, amounts = range(ASSETS), range(AMOUNTS)
    gains = [draw.uniform(0.2, 1) for _ in assets]
    variances = [(gain * draw.uniform(0.6, 1.4)) ** 2 for gain in gains]
    pairs = [(i, j) for i in amounts for j in range(i) if draw.random() < EXCLUDED_SHARE]
    lines = [
        "Minimize",
        "risk",
        *(f"{-draw.uniform(5, 10):+} y{i}" for i in amounts),
        *(f"{-gain:+} x{i}" for i, gain in enumerate(gains)),
        "Subject To",
        "picked: " + " + ".join(f"x{i}" for i in assets) + f" <= {PICKED}",
        *(f"allowed{i}: x{i} + y{i} <= 1" for i in assets),
        "cone: [",
        *(f"{variance:+} x{i} * x{i}" for i, variance in enumerate(variances)),
        "- risk * risk ] <= 0",
        "Bounds",
        *(f"y{i} <= 1" for i in amounts),
        "Binary",
        *(f"x{i}" for i in assets),
        "SOS",
        *(f"apart{i}_{j}: S1:: y{i}:1 y{j}:2" for i, j in pairs),
        "End",
    ]
    return "\n".join(lines) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--count", type=int, default=6)
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for seed in range(arguments.count):
        (arguments.folder / f"exclusions_{seed}.lp").write_text(model(seed))


if __name__ == "__main__":
    main()
