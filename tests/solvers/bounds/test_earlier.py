"""A search that goes on from earlier splits proves no more than every siting, sized by itself, allows."""

import os
from itertools import combinations, product

import numpy as np
import pytest

from gridfront import load_case
from gridfront.solvers.bounds.bound_set import BoundSet
from gridfront.solvers.bounds.branching import BranchAndBound, Budget
from gridfront.solvers.bounds.earlier import Earlier
from gridfront.solvers.bounds.subproblem import least
from gridfront.solvers.sizing.sizer import Sizer

GAP = 1e-5


@pytest.mark.parametrize("seed", range(int(os.environ.get("GRIDFRONT_SEEDS", 2))))
def test_each_of_a_row_of_questions_agrees_with_enumeration(seed, monkeypatch):
    rng, reused, parts = np.random.default_rng(seed), [], Earlier.parts
    monkeypatch.setattr(Earlier, "parts", lambda *given: reused.append(parts(*given)) or reused[-1])
    buses = {kind: sorted(rng.choice(range(2, 33), 5, replace=False).tolist()) for kind in ("dg", "statcom")}
    settings = {
        "objectives": ["cost", "loss_mwh"],
        "network": {"source": "pandapower:case33bw", "min_vm_pu": 0.85},
        "dg": {"buses": buses["dg"], "max_sites": 2, "max_site_mw": 3.0, "cost_per_mw": 100.0},
        "statcom": {"buses": buses["statcom"], "max_sites": 1, "max_site_mvar": 2.0, "cost_per_mvar": 30.0},
    }
    sizer = Sizer(load_case(settings).problem)
    monkeypatch.setattr("gridfront.solvers.bounds.branching.due", lambda *_: None)  # regions alone
    solver = BranchAndBound(sizer, BoundSet(), scale := sizer.rough_scale(), Budget())
    sitings = [
        [*(("dg", bus) for bus in pair), ("statcom", other)]
        for pair, other in product(combinations(buses["dg"], 2), buses["statcom"])
    ]
    for cost in (220.0, 200.0, 150.0):
        levels = np.array([cost, np.inf])
        best = solver.answer(question := least(1, levels, GAP, scale)).best
        optimum = min(sizer.size(sites, question.scalarisation(scale)).objectives[1] for sites in sitings)
        assert optimum * (1 - 2 * GAP) <= solver.bounds.least(1, levels)[0] <= optimum
        assert best.objectives[1] == pytest.approx(optimum, rel=2 * GAP)
    assert any(reused)
