"""What the hybrid has a worker do for one individual."""

import logging
from typing import NamedTuple

from gridfront.cases.problem import KINDS
from gridfront.models.evaluation import Evaluation
from gridfront.models.plan import Plan
from gridfront.solvers.goal import Goal
from gridfront.solvers.rounding import Distances, merge_units
from gridfront.solvers.sizing import Sizer
from gridfront.solvers.translation import Site, plan_of, siting_bounds

_log = logging.getLogger(__name__)


class Shared(NamedTuple):
    sizer: Sizer
    distances: Distances


class Subproblem(NamedTuple):
    sites: tuple[Site, ...]
    goal: Goal
    hint: Plan | None = None  # a plan that the answer is likely to resemble
    more_sites: tuple[Site, ...] = ()  # offered as well; what Ipopt spreads over all is merged and sized again


class Refined(NamedTuple):
    plan: Evaluation | None
    solves: int


def refine(shared: Shared, subproblems: list[Subproblem]) -> list[Refined]:
    results = []
    for subproblem in subproblems:
        before = shared.sizer.solves
        try:
            plan = shared.sizer.size(_siting(shared, subproblem), subproblem.goal, subproblem.hint)
        except Exception:  # one siting that Ipopt chokes on must not end the run; the caller counts these
            _log.debug("sizing failed for %s", subproblem.sites, exc_info=True)
            plan = None
        results.append(Refined(plan, shared.sizer.solves - before))
    return results


def _siting(shared: Shared, subproblem: Subproblem) -> tuple[Site, ...]:
    if not subproblem.more_sites:
        return subproblem.sites
    sizer, offered = shared.sizer, sorted({*subproblem.sites, *subproblem.more_sites})
    lower, upper = siting_bounds(sizer.program, offered)
    lower[[sizer.program.columns["build"][site] for site in offered if site[0] != "storage"]] = 0.0
    x = sizer.optimise(lower, upper, subproblem.goal, subproblem.hint, fall_back=False)
    if x is None:
        return subproblem.sites
    spread = plan_of(sizer.problem, sizer.program, x).units
    heads = [bus for kind, bus in subproblem.sites if kind == "storage"]
    sites = [("storage", head) for head in heads]
    for kind in set(KINDS[:-1]) & set(sizer.problem.technologies):
        units, most = (
            [unit for unit in spread if unit.kind == kind],
            sizer.problem.technologies[kind].max_sites,
        )
        sites += [(kind, unit.bus) for unit in merge_units(sizer.problem, shared.distances, units, most, heads)[0]]
    return tuple(sorted(sites))
