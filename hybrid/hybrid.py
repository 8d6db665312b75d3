"""The hybrid: the improved NSGA-II searches the siting, and Ipopt sizes and schedules every individual."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gridfront.cases.arrays import Floats
from gridfront.hybrid.method import Generation, Memory, PymooMethod
from gridfront.hybrid.nsga2 import ImprovedNsga2
from gridfront.hybrid.options import SearchOptions
from gridfront.hybrid.preferences import Asked, child_goal, first_goal, widen
from gridfront.hybrid.problem import PlanningProblem, scores
from gridfront.hybrid.refinement import Refined, Shared, Subproblem, refine
from gridfront.models.evaluation import Evaluation, objectives_of
from gridfront.solvers.pareto import scales, varying
from gridfront.solvers.sizing import Sizer
from gridfront.solvers.translation import Site

_CHUNK = 2  # subproblems to a task
_FIRST_WIDENED = 0.3  # of the first generation, which is offered up to `_MOST_OFFERED` sites of each kind
_MOST_OFFERED = 30
_WIDENED = 0.1  # of later children, which are offered `_MORE_OFFERED`
_MORE_OFFERED = 4


class Hybrid(PymooMethod):
    def __init__(self, problem: PlanningProblem, options: SearchOptions) -> None:
        self.encoding, self.operators = problem.decoder.encoding, options.operators
        super().__init__(
            problem,
            ImprovedNsga2(self.encoding, options.population, self.operators, sizes=False),
            options.seed,
        )
        self.shared = Shared(Sizer(self.encoding.problem), self.encoding.distances)
        self.asked = Asked()
        self._rough_scale = self.shared.sizer.rough_scale()

    def step(self, archive: Sequence[Evaluation], rng: np.random.Generator) -> Generation:
        self.algorithm.random_state = rng
        if self.algorithm.is_initialized:
            children, subproblems, boxes = self._children(archive, rng)
        else:
            children, boxes = self.algorithm.ask(), []
            subproblems = [self._first(k, x, rng) for k, x in enumerate(children.get("X"))]
        if not subproblems:
            return Generation([])
        results = self._solve(subproblems)
        plans = []
        for child, (plan, _) in zip(children, results, strict=True):
            plans.append(plan or self.problem.decoder(child.X))  # the genome's own sizes, if Ipopt found none
            if self.operators.encoding:
                genes = self.encoding.with_units(self.encoding.genes(child.X), plans[-1].plan.units)
                child.X = self.encoding.vector(genes, child.X[-1])
        for box, subproblem, plan in zip(boxes, subproblems, plans, strict=False):
            if not subproblem.more_sites:
                widen(box, plan.objectives, subproblem.goal.scale)
        objectives, violations = scores(plans)
        children.set("F", objectives, "G", violations)
        self.algorithm.tell(infills=children)
        return Generation(plans, sum(r.solves for r in results), sum(r.plan is None for r in results))

    def memory(self) -> Memory:
        return {**self.algorithm.memory(), "asked": self.asked.table()}

    def recall(self, memory: Memory, generation: int) -> None:
        super().recall(memory, generation)
        self.asked = Asked(memory["asked"])

    def _first(self, number: int, x: Floats, rng: np.random.Generator) -> Subproblem:
        widened = number < _FIRST_WIDENED * self.algorithm.pop_size
        more_sites = self._more_sites(_MOST_OFFERED, rng) if widened else ()
        return Subproblem(self._sites(x), first_goal(number, self._rough_scale, rng), None, more_sites)

    def _children(
        self, archive: Sequence[Evaluation], rng: np.random.Generator
    ) -> tuple[Any, list[Subproblem], list[Floats]]:
        """Mate until there are enough children whose subproblems are new."""
        parents, front = self.algorithm.pop.get("F"), objectives_of(archive)
        scale = scales(front) if len(front) else self._rough_scale
        seen = np.vstack([front, parents])
        spread = np.where(
            varying(seen), np.where(varying(front if len(front) else seen), scale, np.ptp(seen, axis=0)), 0.0
        )
        subproblems, boxes = [], []

        def accepts(x: Floats, parent: int) -> bool:
            sites, goal = self._sites(x), child_goal(parents[parent], spread, scale, rng)
            if self.asked.answers(sites, goal):
                return False
            nearest = (
                archive[int((abs(front - parents[parent]) / scale).sum(axis=1).argmin())].plan if archive else None
            )
            more_sites = self._more_sites(_MORE_OFFERED, rng) if rng.random() < _WIDENED else ()
            subproblems.append(Subproblem(sites, goal, nearest, more_sites))
            boxes.append(np.zeros(4) if more_sites else self.asked.add(sites, goal))
            return True

        self.algorithm.accepts = accepts
        return self.algorithm.ask(), subproblems, boxes

    def _sites(self, x: Floats) -> tuple[Site, ...]:
        units = self.encoding.units(self.encoding.repaired(self.encoding.genes(x)), unbuilt=True)
        return tuple((unit.kind, unit.bus) for unit in units)

    def _more_sites(self, count: int, rng: np.random.Generator) -> tuple[Site, ...]:
        return tuple(
            (kind, int(bus))
            for kind, technology in self.encoding.technologies.items()
            if kind != "storage" and self.operators.widening and technology.max_sites < len(technology.buses)
            for bus in rng.permutation(technology.buses)[:count]
        )

    def _solve(self, subproblems: list[Subproblem]) -> list[Refined]:
        """The long subproblems go first, so that no worker waits for one at the generation's end."""
        order = sorted(range(len(subproblems)), key=lambda k: -len(subproblems[k].more_sites))
        chunks = [order[start : start + _CHUNK] for start in range(0, len(order), _CHUNK)]
        results = [Refined(None, 0)] * len(subproblems)
        tasks = [[subproblems[k] for k in chunk] for chunk in chunks]
        for number, found in self.problem.executor.run(refine, self.shared, tasks):
            for k, result in zip(chunks[number], found or (), strict=False):
                results[k] = result
        return results
