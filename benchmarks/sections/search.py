"""The default `solve ieee33`: its time and memory, its certified quality over seeds, and one worker against two."""

import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from measure import SEEDS, gridfront, percent, table

PAIRS = 3


def tables() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        runs = [
            gridfront("solve", "ieee33", "--seed", k, "--workers", 2, "--out", Path(folder, str(k)))
            for k in range(SEEDS)
        ]
        proofs = [gridfront("validate", "ieee33", Path(folder, str(k)), "--workers", 2) for k in range(SEEDS)]
    measures = {
        "Plans": ([run.result["counts"]["plans"] for run in runs], "{:.0f}".format),
        "Generations": ([run.result["counts"]["generations"] for run in runs], "{:.0f}".format),
        "`solve`, seconds": ([run.seconds for run in runs], "{:.0f}".format),
        "`validate`, seconds": ([proof.seconds for proof in proofs], "{:.0f}".format),
        "Largest process, MB": ([run.megabytes for run in runs], "{:.0f}".format),
        "Median gap": ([proof.result["median_gap"] for proof in proofs], percent),
        "Worst plan's gap": ([proof.result["worst_gap"] for proof in proofs], percent),
        "Worst loss gap": ([max(plan["loss_gap"] for plan in proof.result["plans"]) for proof in proofs], percent),
        "Hypervolume ratio at equal size": (
            [p.result["equal_size_hypervolume_ratio"] for p in proofs],
            "{:.4f}".format,
        ),
        "Coverage gap": ([proof.result["coverage_gap"] for proof in proofs], lambda share: percent(share, 1)),
    }
    rows = [
        [name, *(show(pick(values)) for pick in (np.median, min, max))] for name, (values, show) in measures.items()
    ]
    yield table([f"Over {SEEDS} seeds", "Median", "Least", "Most"], rows)
    header = ["Default `solve`", "One worker", "Two workers", "Ratio", "The machine's own ratio"]
    yield table(header, [[f"`{case}`", *_workers(case)] for case in ("ieee33", "ieee33-seasons")])


def _workers(case):
    """Medians. Two one-worker runs at once show what a second core is worth: virtual ones may share a physical one."""
    short, rows = ("solve", "ieee33", "--workers", 1, "--generations", 1), []
    for _ in range(PAIRS):
        one, two = (gridfront("solve", case, "--workers", workers) for workers in (1, 2))
        assert one.result["front"] == two.result["front"]
        alone = gridfront(*short).seconds
        with ThreadPoolExecutor(2) as pool:
            together = np.mean([run.seconds for run in pool.map(lambda _: gridfront(*short), range(2))])
        rows.append([one.seconds, two.seconds, one.seconds / two.seconds, 2 * alone / together])
    return "{:.0f} s|{:.0f} s|{:.2f}|{:.2f}".format(*np.median(rows, axis=0)).split("|")
