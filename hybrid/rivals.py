"""Which storage sites might beat a plan, judged from the plans found so far.

For given storage sites the problem is nearly convex, so a mixture of two plans' objectives is nearly
attainable. The hull of the plans that share storage sites thus predicts what those sites can do in between.
This only decides which subproblems are worth solving; it proves nothing.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from gridfront.cases.arrays import Floats
from gridfront.hybrid.encoding import Encoding
from gridfront.hybrid.refinement import Subproblem
from gridfront.models.evaluation import Evaluation, objectives_of
from gridfront.solvers.goal import improvement, least_loss
from gridfront.solvers.pareto import ranges, scales

_OWN_PROMISE = 5e-4  # the least expected gain, in ranges, at which a plan's own storage sites are tried again
_RIVAL_PROMISE = -0.01  # other sites are tried even if expected to lose narrowly: a hull understates them
_MOVES = 6
_SAME = 1e-7
_FAR = 100.0  # in ranges: where the hull is cut off, on the side of worse plans


class Contest:
    """The plans of a front, each challenged by one set of storage sites after another."""

    def __init__(self, front: Sequence[Evaluation], archive: Sequence[Evaluation]) -> None:
        self.plans, self._known = list(front), list(archive)
        self.scale, self._ranges = scales(objectives_of(archive)), ranges(objectives_of(archive))
        self._tried: set[tuple[int, tuple[int, ...]]] = set()

    def challenges(self) -> list[tuple[int, Subproblem]]:
        """For each plan, by its number: the most promising subproblem that has not been tried against it."""
        found = []
        for number, (plan, listed) in enumerate(zip(self.plans, rivals(self.plans, self._known), strict=True)):
            for share, rival in listed:
                heads = _heads_of(rival)
                least = _OWN_PROMISE if heads == _heads_of(plan) else _RIVAL_PROMISE
                if share > least and (number, heads) not in self._tried:
                    self._tried.add((number, heads))
                    sites = tuple((kind, bus) for kind, bus, _ in rival.plan.units)
                    goal = improvement(self.scale, plan.objectives, self._ranges)
                    found.append((number, Subproblem(sites, goal, rival.plan, to_beat=plan.objectives[None])))
                    break
        return found

    def moves(self, encoding: Encoding) -> list[tuple[int, Subproblem]]:
        """Each plan with one of its sites moved to a candidate nearby, in every way."""
        found = []
        for number, plan in enumerate(self.plans):
            sites, goal = {(u.kind, u.bus) for u in plan.plan.units}, least_loss(self.scale, *plan.objectives[:2])
            for kind, bus in sorted(sites):
                buses = encoding.technologies[kind].buses
                free = [buses[k] for k in encoding.nearest[kind][buses.index(bus)] if (kind, buses[k]) not in sites]
                moved = (sorted(sites ^ {(kind, bus), (kind, other)}) for other in free[:_MOVES])
                found += [(number, Subproblem(tuple(siting), goal, plan.plan)) for siting in moved]
        return found

    def settle(self, number: int, challenger: Evaluation | None) -> bool:
        """A challenger that is no worse takes the plan's place. Returns whether it was truly better."""
        if challenger is None or not challenger.feasible:
            return False
        self._known.append(challenger)
        gain = (self.plans[number].objectives - challenger.objectives) / self.scale
        if (gain >= -_SAME).all():
            self.plans[number] = challenger
        return bool((gain >= -_SAME).all() and (gain > _SAME).any())


def _heads_of(found: Evaluation) -> tuple[int, ...]:
    return tuple(unit.bus for unit in found.plan.units if unit.kind == "storage")


def rivals(front: Sequence[Evaluation], known: Sequence[Evaluation]) -> list[list[tuple[float, Evaluation]]]:
    """Per plan of the front and per set of storage sites, best first: the share of the ranges by which those
    sites are expected to beat the plan, and their known plan that is nearest to it."""
    scale = scales(objectives_of(front))
    points = objectives_of(front) / scale
    groups: dict[tuple[int, ...], list[Evaluation]] = {}
    for found in known:
        groups.setdefault(_heads_of(found), []).append(found)
    expected: list[list[tuple[float, Evaluation]]] = [[] for _ in front]
    for plans in groups.values():
        theirs = objectives_of(plans) / scale
        nearest = abs(points[:, None] - theirs).sum(axis=2).argmin(axis=1)
        for listed, share, k in zip(expected, _shares(points, theirs), nearest, strict=True):
            listed.append((float(share), plans[k]))
    return [sorted(listed, key=lambda rival: -rival[0]) for listed in expected]


def _shares(points: Floats, theirs: Floats) -> Floats:
    """How far each point can move down in every objective and stay within the hull of what `theirs` dominate."""
    origin = theirs.min(axis=0)
    worse = [theirs - origin + _FAR * ray for ray in np.vstack([np.zeros(3), np.eye(3)])]
    try:
        planes = ConvexHull(np.vstack(worse)).equations
    except QhullError:
        return np.asarray((points[:, None] - theirs).min(axis=2).max(axis=1))
    planes = planes[(planes[:, :3] < 1e-9).all(axis=1)]
    return np.asarray((((points - origin) @ planes[:, :3].T + planes[:, 3]) / planes[:, :3].sum(axis=1)).min(axis=1))
