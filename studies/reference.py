"""An exact front with its bounds, and how it is sharpened around the points that are to be judged."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridfront.cases.arrays import Floats
from gridfront.models.evaluation import Evaluation, objectives_of
from gridfront.solvers.bound_set import BoundSet
from gridfront.solvers.branching import Budget, Prover
from gridfront.solvers.executor import Executor
from gridfront.solvers.pareto import local_upper_bounds, nondominated, ranges, scales
from gridfront.solvers.question import Question, least
from gridfront.solvers.sizing import Sizer

RELATIVE_SLACK = 0.1  # a gap is refined until its bound is within this share of a plan that we hold...
_LOSS = 2
_NEIGHBOURS = 6
_PLAN_ROUNDS = 4  # later points profit from the bounds of earlier ones
_CORNER_ROUNDS = 3
_CORNERS = 4


@dataclass(frozen=True, eq=False)
class Reference:
    case_hash: str
    front: tuple[Evaluation, ...]  # empty for a case with no feasible plan
    bounds: BoundSet
    origin: str  # for the user to read
    complete: bool = True
    found: tuple[Evaluation, ...] = ()  # feasible plans met while sharpening; they change no range

    @cached_property
    def points(self) -> Floats:
        return objectives_of(self.front)

    @cached_property
    def ranges(self) -> Floats:
        return ranges(self.points) if self.front else np.ones(3)

    @cached_property
    def plans(self) -> tuple[Evaluation, ...]:
        return (*self.front, *self.found)

    @cached_property
    def _all_points(self) -> Floats:
        return objectives_of(self.plans)

    def gaps(self, points: Floats) -> Floats:
        """Proven: no feasible plan is better than a point by more than this share of every range."""
        return self.bounds.reach(points, self.ranges) if len(points) else np.zeros(0)

    def loss_gaps(self, points: Floats) -> Floats:
        if not len(points):
            return np.zeros(0)
        loss_mwh = points[:, _LOSS]
        least_mwh, eased_mwh = (self.bounds.least_loss(*(points[:, :_LOSS] * ease).T) for ease in (1.0, 1.0 + 1e-5))
        # A plan that uses up the limits' tolerance may lie a hair past what is possible, with no rival at all.
        least_mwh = np.where(least_mwh > loss_mwh * (1 + 1e-6), eased_mwh, least_mwh)
        return (loss_mwh - least_mwh) / np.maximum(loss_mwh, 1e-9)

    def corners(self, front: Floats) -> tuple[Floats, Floats]:
        """The corners of what a front leaves undominated, and how far into each a feasible plan could reach."""
        corners = local_upper_bounds(front[nondominated(front)], self.ranges > 0)
        return corners, self.gaps(corners)

    def best_against(self, point: Floats) -> tuple[Evaluation | None, float]:
        """The plan we hold that is better than a point by the greatest share of every range, and that share."""
        live, ahead = self.ranges > 0, point - self._all_points
        if not self.plans:
            return None, -np.inf
        shares = (ahead[:, live] / self.ranges[live]).min(axis=1)
        shares[(ahead[:, ~live] < -1e-7 * abs(point[~live]) - 1e-9).any(axis=1)] = -np.inf
        return self.plans[int(shares.argmax())], float(shares.max())

    def is_open(self, point: Floats, tolerance: float) -> bool:
        """Whether more search could change what is said of a point's gap."""
        bound, held = float(self.gaps(point[None])[0]), self.best_against(point)[1]
        return bound > 0 and bound > max(held, 0.0) * (1 + RELATIVE_SLACK) + tolerance

    def is_loss_open(self, point: Floats, tolerance: float) -> bool:
        within = (self._all_points[:, :_LOSS] <= point[:_LOSS] * (1 + 2e-8)).all(axis=1)
        held = 1.0 - self._all_points[within, _LOSS].min(initial=point[_LOSS]) / max(point[_LOSS], 1e-9)
        return bool(self.loss_gaps(point[None])[0] > held * (1 + RELATIVE_SLACK) + tolerance)


def sharpened(
    reference: Reference,
    sizer: Sizer,
    points: Floats,
    own: list[Evaluation | None],
    tolerance: float,
    budget: Budget,
    executor: Executor,
) -> Iterator[tuple[Reference, int]]:
    """Branch and bound at each point whose gaps the stored bounds leave open, then at the deepest corners.

    `own` has each point's feasible plan, if it has one. Yields as it goes, with the count of points done.
    """
    done = 0
    for first in range(_PLAN_ROUNDS):
        numbers = range(first, len(points), _PLAN_ROUNDS)
        tasks = [
            (points[k], own[k])
            for k in numbers
            if reference.is_open(points[k], tolerance) or reference.is_loss_open(points[k], tolerance)
        ]
        reference = _after(reference, sizer, tasks, tolerance, budget, executor)
        done += len(numbers)
        yield reference, done
    possible = points[reference.gaps(points) > -tolerance]
    for _ in range(_CORNER_ROUNDS if len(possible) else 0):
        corners, depth = reference.corners(possible)
        held = max(reference.best_against(corner)[1] for corner in corners)
        deep = [k for k in np.argsort(-depth)[:_CORNERS] if depth[k] > held * (1 + RELATIVE_SLACK) + tolerance]
        reference = _after(reference, sizer, [(corners[k], None) for k in deep], tolerance, budget, executor)
        yield reference, done


def _after(
    reference: Reference,
    sizer: Sizer,
    subjects: list[tuple[Floats, Evaluation | None]],
    tolerance: float,
    budget: Budget,
    executor: Executor,
) -> Reference:
    if budget.expired or not subjects or not reference.front:
        return reference
    scale = scales(reference.points)
    tasks = []
    for point, own in subjects:
        question = Question(point, reference.ranges, RELATIVE_SLACK, tolerance)
        near = sorted(reference.plans, key=lambda plan: question.distance(plan.objectives, scale))
        known = (*near[:_NEIGHBOURS], reference.best_against(point)[0], own)
        tasks.append((question, [plan for plan in known if plan], own, reference.bounds, scale, budget))
    results = [result for result in executor.map(_prove, sizer, tasks) if result]
    return replace(
        reference,
        bounds=reference.bounds.extended(facts for _, proven in results for facts in proven),
        found=(*reference.found, *(plan for plans, _ in results for plan in plans)),
    )


def _prove(sizer: Sizer, task: tuple) -> tuple[list[Evaluation], list]:
    question, known, own, bounds, scale, budget = task
    prover, point = Prover(sizer, bounds, scale, budget), question.point
    found = [prover.answer(question, known).best]
    if own is not None:
        known = [plan for plan in (*known, *found) if plan]
        within = [p.objectives[_LOSS] for p in known if (p.objectives[:_LOSS] <= point[:_LOSS] * (1 + 2e-8)).all()]
        gap = question.absolute + RELATIVE_SLACK * (1.0 - min(within) / max(point[_LOSS], 1e-9))
        if prover.bounds.least_loss(point[:1], point[1:2])[0] < min(within) * (1 - gap):
            found.append(prover.answer(least(_LOSS, point, gap, scale), known).best)
    given = set(map(id, task[1]))
    return [plan for plan in found if plan is not None and id(plan) not in given], prover.facts
