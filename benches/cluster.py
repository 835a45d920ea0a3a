"""Solves one model alone and on a local Dask cluster of two workers, and again with a worker killed on the way.

Cores that share a cache slow each other down, so it also measures how much two workers can gain at best.
"""

import argparse
import os
import signal
import threading

from distributed import Client, LocalCluster

import polycut

WORKERS = 2


def show(name: str, result: polycut.Result, alone: polycut.Result) -> None:
    print(
        f"{name:<16} {result.status} {result.objective:.9g}, bound {result.bound:.9g}, {result.nodes} nodes, "
        f"{result.seconds:.1f} s, {alone.seconds / result.seconds:.2f} times as fast",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--gap", type=float, default=1e-4)
    arguments = parser.parse_args()
    model = polycut.read(arguments.file)
    alone = model.solve(gap=arguments.gap)
    show("alone", alone, alone)
    cluster = LocalCluster(n_workers=WORKERS, threads_per_worker=1, dashboard_address=None, silence_logs=50)
    with cluster, Client(cluster) as client:
        executor = client.get_executor(pure=False)
        copies = [executor.submit(model.solve, gap=arguments.gap) for _ in range(WORKERS)]
        ceiling = sum(alone.seconds / copy.result().seconds for copy in copies)
        print(f"two whole solves at once are {ceiling:.2f} times as fast as one after the other", flush=True)
        show("two workers", model.solve(executor=executor, workers=WORKERS, gap=arguments.gap), alone)
        victim = next(iter(client.run(os.getpid).values()))
        killer = threading.Timer(alone.seconds / 5, os.kill, [victim, signal.SIGKILL])
        killer.start()
        show("one is killed", model.solve(executor=executor, workers=WORKERS, gap=arguments.gap), alone)
        killer.join()


if __name__ == "__main__":
    main()
