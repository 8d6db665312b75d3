"""No feasible plan, however it was found, lies beyond a bound.

GRIDFRONT_SEEDS=20 runs twenty seeds of each flavour instead of two.
"""

import os
from dataclasses import replace

import numpy as np
import pytest

from gridfront.models.evaluation import objectives_of
from gridfront.solvers.bounds.branching import Budget
from gridfront.solvers.linear import cuts
from gridfront.solvers.linear.enclosure import widest_box
from gridfront.solvers.linear.epigraphs import Epigraphs
from gridfront.solvers.program.presolve import reduce
from gridfront.solvers.program.translation import point_of
from gridfront.solvers.sizing.network_map import NetworkMap
from gridfront.solvers.sizing.sizer import Sizer
from support.binding import BINDING, binding_case, fork_case
from support.fronts import beyond, final_state, loss_bound, rival_plans, within_limits
from support.oracles import assert_satisfies_pyomo
from support.random_cases import FLAVOURS, random_case, random_plan

SEEDS = range(1, 1 + int(os.environ.get("GRIDFRONT_SEEDS", 2)))


@pytest.mark.parametrize("flavour", FLAVOURS)
@pytest.mark.parametrize("seed", SEEDS)
def test_no_plan_lies_beyond_a_bound(flavour, seed):
    sizer, rng = Sizer(random_case(flavour, seed).problem), np.random.default_rng(seed)
    state = final_state(sizer, points=4, budget=Budget(regions=40, nonconvex=2))
    rivals = rival_plans(sizer, state.front, rng, sized=8)
    assert state.front or not rivals
    if not rivals and seed > 2:
        pytest.skip("this seed draws a case with no known plan")
    assert rivals
    assert beyond(state.bounds, [*state.front, *rivals], rng).tolist() == []
    for found in (*state.front[:1], *rivals[:1]):
        assert_satisfies_pyomo(sizer.problem, found.plan, found.objectives)


@pytest.mark.parametrize("limit", BINDING)
def test_a_bound_tightened_by_a_thousandth_is_caught(limit, binding_front):
    sizer, state = binding_front(limit)
    rng = np.random.default_rng(0)
    rivals = rival_plans(sizer, state.front, rng)
    assert not len(beyond(state.bounds, rivals, rng))
    tightened = replace(state.bounds, planes=state.bounds.planes * [1, 1, 1 / 1.001, 1])
    assert len(beyond(tightened, rivals, rng))


def worst_cut(flavour, seed):
    """The most by which a cut taken at any plan, feasible or not, excludes a feasible one."""
    sizer, rng = Sizer(random_case(flavour, seed).problem), np.random.default_rng(seed)
    evaluator, program = sizer.evaluator, sizer.program
    reduced = reduce(program, program.lower, program.upper)
    network = NetworkMap(evaluator, program, reduced)
    box = widest_box(sizer.problem.network, network, reduced.lower, reduced.upper)
    terms = Epigraphs(sizer.objectives, sizer.rough_scale(), box, 1.0, len(reduced.free))
    cutter = cuts.Cutter(evaluator, network, terms, box)
    plans = [evaluator.evaluate(random_plan(evaluator, rng)) for _ in range(80)]
    ys = [point_of(sizer.problem, program, found.plan)[reduced.free] / reduced.scale for found in plans]
    losses = [network.flow(y).loss_mw * terms.factors[0] for y in ys]
    points = np.array(
        [np.r_[y, loss] for y, loss, found in zip(ys, losses, plans, strict=True) if within_limits(evaluator, found)]
    ).T
    if not points.size and seed > 3:
        pytest.skip("this seed draws no feasible plan")
    assert points.size
    found = (cutter.cuts(y).rows for y in ys)
    return max((rows.lower[:, None] - rows.matrix @ points).max() for rows in found)


@pytest.mark.parametrize("flavour", ["voltage", "reverse", "branch", "flexible", "equipment"])
@pytest.mark.parametrize("seed", SEEDS)
def test_no_cut_excludes_a_feasible_plan(flavour, seed):
    assert worst_cut(flavour, seed) <= 0


def test_a_plain_tangent_of_an_upper_voltage_limit_would(monkeypatch):
    monkeypatch.setattr(cuts, "_price", lambda of_limit, *_: np.zeros(of_limit.shape[1]))
    monkeypatch.setattr(cuts.Cutter, "_greatest_remainder", lambda _, flow: np.zeros_like(flow.state.v))
    assert max(worst_cut("reverse", seed) for seed in (1, 2, 3)) > 1e-4


@pytest.mark.parametrize(
    ("limit", "overrides", "limits"),
    [
        ("voltage", {"network.min_vm_pu": 0.97}, None),
        ("branch", {"network.rating_scale": 0.25}, None),
        ("reverse", {"pv.total_mw": 4.0, "pv.max_site_mw": 2.0}, None),
        ("voltage", {}, (50.0, 80.0)),
    ],
)
def test_an_infeasible_case_has_no_front_and_infinite_bounds(limit, overrides, limits):
    state = final_state(Sizer(binding_case(limit).with_settings(overrides).problem), limits=limits)
    assert (state.finished, state.front) == (True, ())
    assert loss_bound(state.bounds, *np.transpose([limits or (np.inf, np.inf)])) == np.inf


def test_with_nothing_planned_the_front_is_the_network_as_it_stands():
    sizer = Sizer(fork_case({}).problem)
    state = final_state(sizer)
    ((cost, eens, loss),) = objectives_of(state.front)
    assert (cost, eens, state.front[0].plan.units) == (0, 0, ())
    assert loss_bound(state.bounds, np.zeros(1), np.zeros(1)) == pytest.approx(loss, rel=1e-6)
    assert final_state(Sizer(fork_case({"network.min_vm_pu": 0.99}).problem)).front == ()
