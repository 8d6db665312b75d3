"""A postponed package is loaded when it is used, and no sooner."""

import subprocess
import sys

import pytest

from gridfront.solvers.postponing import postponed


@pytest.fixture(autouse=True)
def _large_package(tmp_path, monkeypatch):
    (tmp_path / "large.py").write_text("ANSWER = 42")
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("large", None)


def test_it_leaves_nothing_behind():
    with postponed("large"):
        import large
    assert "large" not in sys.modules
    assert large.ANSWER == 42


def test_a_use_in_the_block_loads_it_for_good():
    with postponed("large"):
        from large import ANSWER
    assert ANSWER == vars(sys.modules["large"])["ANSWER"] == 42


def test_one_that_is_loaded_stays():
    import large

    with postponed("large"):
        assert sys.modules["large"] is large
    assert sys.modules["large"] is large


def test_a_first_evaluation_imports_neither_pandapower_nor_statistics_and_pyomo_still_finds_them():
    script = """
import sys, gridfront
gridfront.evaluate("ieee33", workers=1)
print("pyomo" in sys.modules, "scipy.stats" in sys.modules, "pandapower" in sys.modules)
from pyomo.common.dependencies import scipy
print(scipy.stats.norm.cdf(0))
"""
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert printed.split() == ["True", "False", "False", "0.5"]
