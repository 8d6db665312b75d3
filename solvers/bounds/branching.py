"""Branch and bound over regions: HiGHS bounds each, and Ipopt turns the promising ones into plans."""

import heapq
import time
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gridfront.models.data.arrays import Floats
from gridfront.models.evaluation import Evaluation
from gridfront.models.schedule import Plan
from gridfront.solvers.bounds.bound_set import BoundSet, Facts, at_least, no_plan, plane_epsilon, widened
from gridfront.solvers.bounds.earlier import Earlier
from gridfront.solvers.bounds.few_units import SpatialProof, due
from gridfront.solvers.bounds.incumbent import Incumbent
from gridfront.solvers.bounds.lagrangian import draft_bound, suits
from gridfront.solvers.bounds.placements import loss_proof
from gridfront.solvers.bounds.region_bounds import region_bounds, region_rows
from gridfront.solvers.bounds.regions import Group, Region, first_regions
from gridfront.solvers.bounds.relaxation import Relaxation, relax
from gridfront.solvers.bounds.splitting import Splitter
from gridfront.solvers.bounds.subproblem import Subproblem
from gridfront.solvers.placement.posing import pose
from gridfront.solvers.program.boxes import discrete_split
from gridfront.solvers.program.translation import plan_of, point_of
from gridfront.solvers.progress import observer
from gridfront.solvers.sizing.sizer import Sizer
from gridfront.solvers.stopping import current_deadline, until

_LP_ROUNDS = 4  # of cuts in a region, before Ipopt is asked for the best place to cut
_MAX_ROUNDS = 30
_PULL = 0.3  # of the way from the last centre to a relaxed point: tangents there close a gap in half the rounds
_LIVE_RELAXATIONS = 24
_PATIENCE = 200  # regions still searched for a first plan once the bound is known to stay open
_FEW_OPEN = 2  # parts: bounding so many is less work than bounding their region first
_STALLED = 0.1  # of the way to settling a region: a round of cuts that gains less is the last
_GIVEN_AWAY, _LAST_GIVEN_AWAY = 1e-4, 1e-6  # by a projected cut, while a siting can be split and once it cannot


@dataclass(frozen=True)
class Budget:
    regions: int = 20_000  # per subproblem
    deadline: float = np.inf  # by the wall clock, so that it means the same in every process
    nonconvex: int = 60  # of the regions: those that are split for a loose relaxation alone

    @property
    def expired(self) -> bool:
        return time.time() >= self.deadline


_Bounded = tuple[float, Floats | None, Floats | None]  # a region's epsilon, a relaxed point, and the linear program's


class Outcome(NamedTuple):
    best: Evaluation | None
    finished: bool  # False if the budget ran out; the facts are true all the same


class BranchAndBound:
    """Answers subproblems one after another, and keeps what it proves on the way."""

    def __init__(self, sizer: Sizer, bounds: BoundSet, scale: Floats, budget: Budget) -> None:
        self.sizer, self.scale, self.budget = sizer, scale, budget
        self.splitter, self.posed = Splitter(sizer), pose(sizer.problem)
        self.facts: list[Facts] = []
        self.regions, self._solves_before = 0, sizer.solves
        self._bounds, self._merged = bounds, 0
        self._relaxations: dict[tuple[Group, ...], Relaxation | None] = {}

    @property
    def solves(self) -> int:
        return self.sizer.solves - self._solves_before

    @property
    def bounds(self) -> BoundSet:
        if self._merged < len(self.facts):
            self._bounds, self._merged = self._bounds.extended(self.facts[self._merged :]), len(self.facts)
        return self._bounds

    def answer(self, subproblem: Subproblem, known: Iterable[Evaluation] = ()) -> Outcome:
        """`known` are feasible plans. The best is the one to beat, and the nearest lends its siting."""
        search, finished = _Search(self, subproblem, list(known)), False
        with until(self.budget.deadline), self.sizer.drafting(search.held.promising):
            finished = search.run()
        self.facts.append(search.facts)
        return Outcome(search.held.best, finished)

    def relaxation(self, region: Region) -> Relaxation | None:
        storage = region.heads
        found = (
            self._relaxations.pop(storage) if storage in self._relaxations else relax(self.sizer, storage, self.scale)
        )
        if not region.open_heads:  # such a one is large, and its parts have their own
            self._relaxations[storage] = found
        if len(self._relaxations) > _LIVE_RELAXATIONS:
            del self._relaxations[next(iter(self._relaxations))]
        return found


class _Search:
    def __init__(self, solver: BranchAndBound, subproblem: Subproblem, known: list[Evaluation]) -> None:
        self.solver, self.sizer, self.problem, self.subproblem = (
            solver,
            solver.sizer,
            solver.sizer.problem,
            subproblem,
        )
        self.facts, self._stuck_g, self._proven_g, self._tell = Facts(), -np.inf, np.inf, observer()
        self.held = Incumbent(
            self.sizer, subproblem, solver.scale, solver.budget.deadline, lambda: self._proven(np.inf)
        )
        self._centre: Floats | None = None  # where a relaxation with few cuts was last cut, off its own points
        self._enumerated: float | None = None  # the bound of the spatial search, once that has run
        self._patience, self._nonconvex, self.splitter = _PATIENCE, solver.budget.nonconvex, solver.splitter
        self._bounds, self._drafts = solver.bounds, suits(self.sizer.objectives, subproblem)
        self._earlier = Earlier(self._bounds, subproblem)
        self._queue: list[tuple[float, int, Region]] = []
        self._ticket, self._visited = count(), count()
        self._visits = WeakKeyDictionary[Relaxation, int]()
        self._nearest = min(known, key=lambda plan: subproblem.distance(plan.objectives, solver.scale), default=None)
        for plan in known:
            self.held.offer(plan)

    @property
    def _enough(self) -> float:
        """A region whose epsilon is at most this needs no more work.

        Below a region that is stuck no work improves the bound, but the only plans may lie there.
        """
        enough = self.subproblem.enough(self.held.g)
        return enough if self.held.best is None and self._patience > 0 else max(enough, self._stuck_g)

    def run(self) -> bool:
        regions = first_regions(self.problem)
        self.facts.cover([region.key for region in regions])
        if self._nearest is not None and self._earlier.overall > self._enough and not self.solver.budget.expired:
            self.held.size(set(self._nearest.plan.sites))
        epsilon = self._earlier.overall
        proof = loss_proof(self.solver.posed, self.sizer, self.subproblem, self.facts, current_deadline())
        if proof is not None and epsilon > self._enough:
            epsilon = min(epsilon, proof.bound(self._adopt, self._proven, self.solver.budget.regions))
            if epsilon > self._enough > -np.inf:  # a limit of the network binds
                opened, others = proof.open_sitings(self._enough)
                for region, own in opened:
                    self._push([region], min(epsilon, own))
                if not self._exhaust(others):
                    return False
                epsilon = min(epsilon, others)
        self._push(regions, epsilon)
        return self._exhaust()

    def _adopt(self, plan: Plan) -> float:
        self.held.adopt(plan)
        return self._enough

    def _exhaust(self, others: float = -np.inf) -> bool:
        """Visit regions until none is worth it. False if the budget ends first. `others` bounds the plans in none."""
        for visited in self._visited:
            self._enumerate(visited)
            self._proven(max(self._open, self._enough, self._stuck_g, others))
            if self._open <= self._enough:
                return True
            if visited >= self.solver.budget.regions or self.solver.budget.expired:
                break
            epsilon, _, region = heapq.heappop(self._queue)
            self.solver.regions += 1
            self._visit(region, -epsilon)
            self._patience -= self._stuck_g > -np.inf
        return False

    def _proven(self, g: float) -> None:
        self._proven_g = min(self._proven_g, g)
        if np.count_nonzero(self.subproblem.direction) == 1:
            self._tell(-self.held.g, -self._proven_g)

    @property
    def _open(self) -> float:
        """The bound of the regions that wait."""
        return min(
            -self._queue[0][0] if self._queue else -np.inf, np.inf if self._enumerated is None else self._enumerated
        )

    def _enumerate(self, visited: int) -> None:
        """Where there are only a few units, and regions do not close the gap, bound every siting by itself."""
        subproblem, budget, ended = self.subproblem, self.solver.budget, self._open <= self._enough
        if ended and self._stuck_g <= subproblem.roughly_enough(self.held.g):
            return
        waits = self._enumerated is None and visited < budget.regions
        if waits and (statement := due(self.sizer, self._bounds, visited, ended)):
            proof = SpatialProof(subproblem, self.sizer.objectives.limit_levels, self.held.adopt_near, self.held.g)
            self._enumerated = proof.bound(statement, self.facts, budget.regions)
            if self._enumerated <= subproblem.roughly_enough(self.held.g):
                self._stuck_g = max(self._stuck_g, self._enumerated)

    def _push(self, regions: list[Region], epsilon: float) -> None:
        """A region that an earlier search has split, and all but settled, gives way to its parts."""
        for region in regions:
            own = min(epsilon, self._earlier.epsilon(region))
            if own > self._enough > -np.inf and (parts := self._earlier.parts(region, self._enough, _FEW_OPEN)):
                self._note_split(region, own, parts, [])
            else:
                heapq.heappush(self._queue, (-own, -next(self._ticket), region))

    def _visit(self, region: Region, epsilon: float) -> None:
        relaxation = self.solver.relaxation(region)
        if relaxation is None:
            self.facts.planes.append((region.key, no_plan(len(self.solver.scale))))
            return
        visits = self._visits[relaxation] = self._visits.get(relaxation, 0) + 1
        rounds = visits & (visits - 1) == 0
        if self._drafts and not (relaxation.stated or region.open_heads):
            epsilon = self._bound_by_draft(relaxation, region, epsilon, rounds)
            if epsilon <= self._enough:
                return
        relaxation.confine(region)
        self._centre = None
        if visits == 1 and (seed := self.held.best or self._nearest) is not None:
            self._centre = point_of(self.problem, self.sizer.program, seed.plan)
            relaxation.cut_at(self._centre)
        while True:
            bound = self._bound_stated if relaxation.stated else self._bound
            epsilon, x, point = bound(relaxation, region, epsilon, rounds)
            if epsilon <= self._enough:
                return
            parts = self.splitter.by_siting(region, x)
            if region.open_heads or not relaxation.refine(_GIVEN_AWAY if parts else _LAST_GIVEN_AWAY):
                break
        beyond: list[tuple[str, Floats]] = []
        if parts is None and point is not None and self._may_divide(epsilon):
            self._nonconvex -= 1
            parts = self.splitter.by_direction(region, relaxation.reduced.expand(point))
            if parts is None:
                levels = self._levels()
                parts = self.splitter.by_size(region, relaxation, point, levels)
                beyond = [at_least(k, level, len(levels)) for k, level in enumerate(levels) if level < np.inf]
        if parts is None:
            self._stuck_g = max(self._stuck_g, epsilon)
            return
        self._split(region, epsilon, parts, beyond)

    def _may_divide(self, epsilon: float) -> bool:
        """Whether a region with nothing left to settle but a loose relaxation is worth a split."""
        return self._nonconvex > 0 and epsilon > self.subproblem.roughly_enough(self.held.g)

    def _split(self, region: Region, epsilon: float, parts: list[Region], beyond: list[tuple[str, Floats]]) -> None:
        """Sites are divided as they were before, if they were, since the parts then have their bounds."""
        if parts and parts[0].depth > region.depth:
            self._note_split(region, epsilon, parts, beyond)
        else:
            self._note_split(region, epsilon, (parts and self._earlier.parts(region, self._enough)) or parts, [])

    def _note_split(
        self, region: Region, epsilon: float, parts: list[Region], beyond: list[tuple[str, Floats]]
    ) -> None:
        self.facts.planes += beyond
        self.facts.splits.append((region.key, region.rank, [*(part.key for part in parts), *dict(beyond)]))
        self._push(parts, epsilon)

    def _levels(self) -> Floats:
        """The objectives of a plan that would be worth finding: half way from the best one to good enough."""
        subproblem, g = self.subproblem, max((self.held.g + self._enough) / 2, self.subproblem.content)
        levels = widened(widened(subproblem.point, subproblem.direction), subproblem.direction)
        return np.where(subproblem.direction > 0, np.inf, levels) if g == -np.inf else levels - g * subproblem.direction

    def _solve(self, relaxation: Relaxation, region: Region, epsilon: float) -> tuple[float, Floats | None]:
        plane, point = relaxation.solve(self.subproblem.point, self.subproblem.direction, self._enough)
        return epsilon if plane is None else min(epsilon, self._note(region, plane)), point

    def _note(self, region: Region, plane: Floats) -> float:
        """A plane's epsilon. It becomes the region's if it is the first of the visit, or the strongest."""
        planes, asked = self.facts.planes, (self.subproblem.point, self.subproblem.direction)
        found = plane_epsilon(plane, *asked)
        if not planes or planes[-1][0] != region.key:
            planes.append((region.key, plane))
        elif found < plane_epsilon(planes[-1][1], *asked):
            planes[-1] = region.key, plane
        return found

    def _bound_by_draft(self, relaxation: Relaxation, region: Region, epsilon: float, rounds: bool) -> float:
        """The region's epsilon, or -inf once it is split. Linear programs follow only if that is not enough."""
        hint = self.held.best.plan if self.held.best else None
        drafted = draft_bound(self.sizer, region, self.subproblem, self.solver.scale, hint, self._enough)
        if drafted is None:
            return epsilon
        x, epsilon = drafted.x, min(epsilon, self._note(region, drafted.plane))
        if x is not None and drafted.tight and epsilon > self._enough:
            by_direction = self.splitter.by_direction(region, x)
            self._try(None, region, x, rounds, promising=by_direction is None)
            parts = self.splitter.by_siting(region, x)
            if parts is None and (parts := by_direction):
                if not self._may_divide(epsilon):  # a linear program would waste energy in the same way
                    self._stuck_g = max(self._stuck_g, epsilon)
                    return -np.inf
                self._nonconvex -= 1
            if parts and epsilon > self._enough:
                self._split(region, epsilon, parts, [])
                return -np.inf
        if x is not None and epsilon > self._enough:
            relaxation.cut_at(x)
        return epsilon

    def _bound(self, relaxation: Relaxation, region: Region, epsilon: float, rounds: bool) -> _Bounded:
        """Cut until the region is settled, or is seen to need a split."""
        x, point, attained, guided = None, None, -np.inf, False
        for turn in range(_MAX_ROUNDS):
            epsilon, point = self._solve(relaxation, region, epsilon)
            if point is None or epsilon <= self._enough or self.solver.budget.expired:
                break
            added, objectives = relaxation.cut_off(point)
            if not guided:
                x, attained = relaxation.reduced.expand(point), self.subproblem.share(objectives)
                if self._centre is not None and added:
                    self._centre += _PULL * (x - self._centre)
                    relaxation.cut_at(self._centre)
            if region.open_heads:
                if turn >= _LP_ROUNDS or not added:
                    break
                continue
            assert x is not None
            settled = attained > self._enough or not added
            if not (guided or settled) and turn + 1 >= _LP_ROUNDS:
                guided, x = True, self._guide(relaxation, region, x)
            elif settled or guided:
                sized, divisible = self._try(relaxation, region, x, rounds)
                if not sized:
                    if divisible or not added:
                        break
                    guided = guided and turn < 2 * _LP_ROUNDS
        return epsilon, x, point

    def _bound_stated(self, relaxation: Relaxation, region: Region, epsilon: float, rounds: bool) -> _Bounded:
        """The same with a branch flow model, whose tangents converge fast by themselves, and whose chords cannot."""
        x, point, before = None, None, np.inf
        for turn in range(_MAX_ROUNDS):
            found, point = self._solve(relaxation, region, np.inf)
            epsilon = min(epsilon, found)
            if point is None or epsilon <= self._enough or self.solver.budget.expired:
                break
            added, objectives = relaxation.cut_off(point)
            x, gained, before = relaxation.reduced.expand(point), before - found, found
            to_go = found - self._enough if self.held.best else 0.01 * abs(found)
            attained = self.subproblem.share(objectives) > self._enough
            ended = attained or not added or (turn >= 2 and gained < _STALLED * to_go)
            if ended and (region.open_heads or not self._try(relaxation, region, x, rounds, attained)[0]):
                break
        return epsilon, x, point

    def _try(
        self, relaxation: Relaxation | None, region: Region, x: Floats, rounds: bool, promising: bool = True
    ) -> tuple[bool, bool]:
        """Size the siting nearest to a point. Returns whether that was new, and whether the point needs a split."""
        sites, crowded = self.splitter.round(region, x)
        divisible = crowded is not None or discrete_split(self.problem, self.sizer.program, x) is not None
        if region.boxes and not divisible:
            evaluator, relaxed = self.sizer.evaluator, plan_of(self.problem, self.sizer.program, x)
            found, excess = evaluator.evaluate(relaxed), evaluator.limits.excess(evaluator.flow(relaxed)).max()
            if excess <= 0 and not self.sizer.objectives.limits:  # or it may be using up the limits' tolerance
                self.held.offer(found)
        plan = self.held.size(sites) if rounds or crowded is None else None
        if plan is None and region.boxes and not divisible and (promising or rounds):
            plan = self.held.size(sites, region.boxes)
        if plan is not None and relaxation is not None:
            relaxation.cut_at(point_of(self.problem, self.sizer.program, plan.plan))
        return plan is not None, divisible

    def _guide(self, relaxation: Relaxation, region: Region, fallback: Floats) -> Floats:
        hint = self.held.best.plan if self.held.best else None
        bounds, rows = region_bounds(self.sizer, region), region_rows(self.sizer, region.groups)
        with self.sizer.drafting(lambda _: False):
            x = self.sizer.optimise(*bounds, self.held.scalarisation, hint, extra=rows, fall_back=False)
        if x is None:
            return fallback
        relaxation.cut_at(x)
        return x
