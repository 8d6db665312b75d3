"""This checkout beside the first release, command by command, on two workers. Needs the git history."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measure import gridfront, percent, table

ROOT, RELEASE = Path(__file__).parents[2], "c4960e0"
FOLDERS = ("cases", "models", "solvers", "hybrid", "studies")
NO_REFERENCE = "--set", "storage.cost_per_mw=130.01"  # another hash, which no stored front has
STOP_RATIO, REPEATS, LONG_REPEATS = 5.2, 5, 3


def tables() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sources, first = (_released(folder / "source"), ROOT), []
        for turn in range(REPEATS):
            trees = [_installed(source, folder / f"tree{turn}{k}") for k, source in enumerate(sources)]
            first.append([gridfront("evaluate", "ieee33", tree=tree).seconds for tree in trees])
        later = [[gridfront("evaluate", "paper", tree=tree).seconds for tree in trees] for _ in range(REPEATS)]
        header = ["Command", f"At {RELEASE}", "Now", "Times faster"]
        yield table(header, [_row("First `evaluate ieee33`", first), _row("A later `evaluate paper`", later)])

        for tree in trees:  # compiles
            gridfront("solve", "ieee33", "--population", 4, "--generations", 1, "--workers", 1, tree=tree)
            gridfront("exact", "ieee33", "--grid", 2, "--workers", 1, tree=tree)
        given, solve, exact, both = ("ieee33", *NO_REFERENCE, "--workers", 2), [], [], []
        for _ in range(LONG_REPEATS):
            solve.append([gridfront("solve", *given, tree=tree).seconds for tree in trees])
            exact.append([gridfront("exact", *given, tree=tree).seconds for tree in trees])
            both.append(gridfront("solve", *given, "--certify", tree=trees[1]))
        yield table(header, [_row("`exact ieee33`", exact), _row("`solve ieee33`", solve)])
        seconds = np.array([run.seconds for run in both])
        row = [f"{np.median(seconds):.0f} s", f"{np.median(seconds / np.array(exact)[:, 1]):.2f}", _gaps(both[0])]
        yield table(["`solve ieee33 --certify`", "Over `exact`", "Median and worst gap"], [row])

        command = "solve", _tutorial(folder, trees[0]), "--certify", "--workers", 2
        now = gridfront(*command, tree=trees[1])
        yield table(["CIGRE MV, 72 periods, certified", "Median and worst gap"], [[f"{now.seconds:.0f} s", _gaps(now)]])
        then = gridfront(*command, tree=trees[0], stop_at=STOP_RATIO * now.seconds)
        yield table(header, [_row("The same" + " (stopped)" * (then.result is None), [(then.seconds, now.seconds)])])


def _row(label, pairs):
    """Medians. Each ratio is of two runs in a row, as a machine's speed drifts."""
    then, now = np.transpose(pairs)
    return [label, f"{np.median(then):.1f} s", f"{np.median(now):.1f} s", f"{np.median(then / now):.1f}"]


def _gaps(command):
    return ", ".join(percent(command.result["certificate"][key]) for key in ("median_gap", "worst_gap"))


def _released(folder):
    archive = folder.with_suffix(".tar")
    subprocess.run(["git", "archive", RELEASE, "--output", archive], cwd=ROOT, check=True)
    shutil.unpack_archive(archive, folder)
    return folder


def _installed(source, tree):
    """As pip leaves it: with bytecode, but nothing that numba compiled or a run cached."""
    for name, place in {"app": "", **{name: name for name in FOLDERS}}.items():
        shutil.copytree(source / name, tree / "gridfront" / place, ignore=shutil.ignore_patterns("__pycache__"))
    subprocess.run([sys.executable, "-m", "compileall", "-q", tree], check=True)
    return tree


def _tutorial(folder, release):
    """The release's `init` writes it, so that both read one case."""
    subprocess.run([sys.executable, ROOT / "examples" / "sample_feeder.py"], cwd=folder, check=True)
    gridfront("init", folder / "mine", "--network", folder / "feeder.json", tree=release)
    case = folder / "mine" / "case.toml"
    case.write_text(case.read_text().replace('file = "days.csv"', 'file = "../year.csv"\ntypical_days = 3'))
    return case
