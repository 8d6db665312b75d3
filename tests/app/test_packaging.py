"""The wheel, the sdist and a git URL, each installed into an environment of its own outside the checkout.

So that nothing is downloaded, those environments borrow this one's dependencies, but not its Gridfront.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FOLDERS = ("app", "cases", "models", "solvers", "hybrid", "studies")
SPAWNED = """\
import multiprocessing
import sys

import gridfront
import models

multiprocessing.set_start_method("spawn")
run = gridfront.solve(sys.argv[1], population=6, generations=1, workers=2, out="run")
proof = gridfront.exact(sys.argv[1], max_cost=100, workers=1).record["proof"]
print(models.MINE, run.status, proof["worst_loss_gap"] <= 1e-3)
"""


def run(*command, cwd, **environment):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "NUMBA"))}
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=inherited | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def files_in(folder):
    found = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder) for path in found}


def installed(form, folder):
    """The folder of an environment's commands, and that of its Gridfront."""
    source, environment = folder / "source", folder / "environment"
    for name in FOLDERS:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    if form == "git":
        for arguments in (["init"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=", "commit", "-m", "All"]):
            run("git", *arguments, cwd=source)
        target = f"git+{source.as_uri()}"
    else:
        run(sys.executable, "-m", "build", f"--{form}", "--no-isolation", cwd=source)
        (target,) = (source / "dist").iterdir()
    venv.create(environment, symlinks=True)
    site = Path(sysconfig.get_path("purelib", "venv", {"base": str(environment)}))
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    only_it = "--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed", "--no-compile"
    run(environment / "bin" / "python", "-m", "pip", "install", *only_it, target, cwd=folder)
    shutil.rmtree(source)

    expected = files_in(ROOT / "app") | {
        name / path for name in map(Path, FOLDERS[1:]) for path in files_in(ROOT / name)
    }
    assert files_in(site / "gridfront") == expected
    assert [path.name for path in site.iterdir() if path.is_dir() and path.suffix != ".dist-info"] == ["gridfront"]
    return environment / "bin", site / "gridfront"


@pytest.fixture
def own_folder(tmp_path):
    folder = tmp_path / "own"
    folder.mkdir()
    for name in FOLDERS:
        (folder / f"{name}.py").write_text("MINE = 'mine'")
    return folder


@pytest.mark.parametrize("form", ["sdist", "git"])
def test_an_install_solves_and_proves_beside_a_users_own_models_py(form, tmp_path, own_folder, small_file):
    commands, _ = installed(form, tmp_path)

    def gridfront(*arguments):  # the test below compiles; here that would take most of the time
        command = commands / "gridfront", *arguments, "--workers", 1, "--json"
        return json.loads(run(*command, cwd=own_folder, NUMBA_DISABLE_JIT="1").stdout)

    assert gridfront("solve", small_file, "--population", 4, "--generations", 1)["counts"]["plans"]
    assert gridfront("exact", small_file, "--max-cost", 100)["proof"]["worst_loss_gap"] <= 1e-3


def test_a_read_only_wheel_runs_a_script_with_no_main_guard_under_spawn(tmp_path, own_folder, small_file):
    commands, package = installed("wheel", tmp_path)
    for folder in {path.parent for path in package.rglob("*.py")}:
        (folder / "__pycache__").touch()  # root ignores permissions, but cannot make a folder where a file is
        folder.chmod(0o555)
    before = set(package.rglob("*"))
    (own_folder / "script.py").write_text(SPAWNED)
    done = run(commands / "python", "script.py", small_file, cwd=own_folder, XDG_CACHE_HOME=str(tmp_path / "cache"))
    assert (done.stdout, done.stderr) == ("mine complete True\n", "")
    assert set(package.rglob("*")) == before
    assert any((tmp_path / "cache").rglob("*.nbi"))
