"""Cluster 10,000 and 100,000 rows by 10 columns: at most 12 times as long, and under 500 MB.

Each size runs in a process of its own, which reads a CSV file, clusters it and writes it back.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import gravlab
from gravlab.clustering.tables import read_source, save_clustered
from gravlab.problems.clustering import clustering_problem

SIZES, COLUMNS, K = (10_000, 100_000), 10, 5


def measure(file: Path) -> dict[str, float]:
    gravlab.cluster([[0, 1], [2, 3], [9, 9]], 2, rng=0)  # Compiles the kernels.
    figures, start = {}, time.process_time()

    def lap(name: str) -> None:
        nonlocal start
        figures[name], start = time.process_time() - start, time.process_time()

    source = read_source(file)
    table = source.table
    lap("read_table")
    result = gravlab.cluster(table, K, rng=0)
    lap("cluster")
    save_clustered(source, result.labels, file.parent)
    lap("writing")
    figures["all three"] = sum(figures.values())
    gravlab.minimize(clustering_problem(table, K), method="egfa", rng=0, max_evals=1000)
    lap("EGFA on all rows, not a sample")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return figures | {"MB": peak * (1 if sys.platform == "darwin" else 1024) / 1e6}


def verdict(target: str, met: bool) -> str:
    return f" (target: {target}, {'met' if met else 'MISSED'})"


def main() -> None:
    rng, measured = np.random.default_rng(0), []
    centers = rng.uniform(-10, 10, (K, COLUMNS))
    with tempfile.TemporaryDirectory() as folder:
        for size in SIZES:
            rows = centers[rng.integers(K, size=size)] + rng.normal(size=(size, COLUMNS))
            file = Path(folder, f"{size}.csv")
            pd.DataFrame(rows).add_prefix("x").to_csv(file, index=False)
            measured.append(json.loads(subprocess.check_output([sys.executable, __file__, file])))
    small, large = measured
    print(f"{SIZES[0]:,} and {SIZES[1]:,} rows by {COLUMNS} columns, k = {K}, processor time")
    memory = f"{small.pop('MB'):.0f} and {large['MB']:.0f} MB"
    print(f"peak memory: {memory}{verdict('under 500', large['MB'] < 500)}")
    for name in small:
        ratio = large[name] / small[name]
        target = verdict("at most 12", ratio <= 12) if name in ("cluster", "all three") else ""
        print(
            f"{name}: {small[name]:.2f} and {large[name]:.2f} s, {ratio:.1f} times as long{target}"
        )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(measure(Path(sys.argv[1]))))
    else:
        main()
