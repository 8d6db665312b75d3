"""A plan: what is built, and how it runs."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridfront.cases.arrays import Floats
from gridfront.cases.problem import KINDS, Problem

OBJECTIVES = ("cost", "eens_mwh", "loss_mwh")

# A zone needs a built storage site. Where an island needs no storage power, this much stands for "a site".
LEAST_STORAGE_MW = 1e-7


class Unit(NamedTuple):
    kind: str
    bus: int
    mw: float


@dataclass(frozen=True, eq=False)
class Plan:
    """Units and their schedule. The arrays have a row per unit, then one per dispatchable fleet.

    Power is positive into the grid. Energy is that at a period's end, and NaN for what stores none.
    """

    units: tuple[Unit, ...]
    p_mw: Floats
    q_mvar: Floats
    energy_mwh: Floats


def in_order(units: Iterable[Unit]) -> tuple[Unit, ...]:
    return tuple(sorted(units, key=lambda unit: (KINDS.index(unit.kind), unit.bus)))


def idle_plan(problem: Problem, units: tuple[Unit, ...]) -> Plan:
    """Loads and generators follow their profiles; the rows of storage and fleets are left to be filled."""
    shape = len(units) + len(problem.fleets), len(problem.periods)
    plan = Plan(units, np.zeros(shape), np.zeros(shape), np.full(shape, np.nan))
    for row, (kind, _, mw) in enumerate(units):
        if kind == "load":
            plan.p_mw[row] = -mw * problem.periods.series[kind]
            if kind in problem.technologies:
                plan.q_mvar[row] = problem.technologies[kind].mvar_per_mw * plan.p_mw[row]
        elif kind != "storage":
            plan.p_mw[row] = mw * problem.periods.series[kind]
    return plan


def row_sites(problem: Problem, plan: Plan) -> list[tuple[str, int]]:
    """The kind and bus of each row of the schedule."""
    return [(unit.kind, unit.bus) for unit in plan.units] + [("ev", fleet.bus) for fleet in problem.fleets]


def row_nodes(problem: Problem, plan: Plan) -> list[int]:
    return [problem.network.node_of[bus] for _, bus in row_sites(problem, plan)]
