"""Writes models whose hard part is a constraint that polycut does not know, to measure what attaching costs there.

Each picks 10 of 50 assets under a root, beside a nonconvex quadratic in amounts that the unpicked assets allow.
"""

import argparse
import random
from pathlib import Path

ASSETS, PICKED, AMOUNTS = 50, 10, 20


def model(seed: int) -> str:
    """In the LP format."""
    draw = random.Random(seed)
    assets, amounts = range(ASSETS), range(AMOUNTS)
    gains = [draw.uniform(0.2, 1) for _ in assets]
    variances = [(gain * draw.uniform(0.6, 1.4)) ** 2 for gain in gains]
    products = [f"{draw.randint(-50, 50):+} y{i} * y{j}" for i in amounts for j in range(i + 1)]
    lines = [
        "Minimize",
        "cost + 2 risk",
        *(f"{-gain:+} x{i}" for i, gain in enumerate(gains)),
        "Subject To",
        "picked: " + " + ".join(f"x{i}" for i in assets) + f" <= {PICKED}",
        *(f"allowed{i}: x{i} + y{i} <= 1" for i in amounts),
        "cone: [",
        *(f"{variance:+} x{i} * x{i}" for i, variance in enumerate(variances)),
        "- risk * risk ] <= 0",
        "nonconvex: - cost + [",
        *products,
        "] <= 0",
        "Bounds",
        f"cost >= {-50 * len(products)}",
        *(f"y{i} <= 1" for i in amounts),
        "Binary",
        *(f"x{i}" for i in assets),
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
        (arguments.folder / f"nonconvex_{seed}.lp").write_text(model(seed))


if __name__ == "__main__":
    main()
