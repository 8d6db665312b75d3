"""The hybrid: the improved NSGA-II searches the siting, and Ipopt sizes and schedules every individual."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from gridfront.hybrid.archive import archived
from gridfront.hybrid.memetic.neighbourhood import more_sites, pilot_sites, surveyed
from gridfront.hybrid.memetic.polishing import NeighbourhoodSearch, fillers
from gridfront.hybrid.memetic.preferences import Preferences, fingerprint, first_scalarisation
from gridfront.hybrid.memetic.refinement import Refined, Shared, Subproblem, refine, tidy
from gridfront.hybrid.memetic.screening import loss_model
from gridfront.hybrid.method import Generation, Memory, PymooMethod
from gridfront.hybrid.nsga2.algorithm import improved_nsga2
from gridfront.hybrid.options import SearchOptions
from gridfront.hybrid.problem import PlanningProblem, scores
from gridfront.models.data.arrays import Floats
from gridfront.models.evaluation import Evaluation, objectives_of
from gridfront.models.plan import heads
from gridfront.models.schedule import Site
from gridfront.solvers.pareto import scales, varying
from gridfront.solvers.scalarisation import least_of
from gridfront.solvers.selection import sizer_of

_CHUNK = 2  # subproblems to a task
_WIDENED = 0.9  # the share of children that are offered more sites than they may keep...
_WIDENED_IN_PLACE = 0.4  # ...unless they keep their parent's storage sites, which its other sites suit already
_FILLING_ROUNDS, _POLISHING_ROUNDS = 2, 3
_FEW_PLANS, _DESCENT_ROUNDS = 3, 12
_DESCENDED = 4  # children in a generation, where a model of the loss can lead them downhill
_CLOSING_SHARE = 0.35  # of a time limit, at most


class Hybrid(PymooMethod):
    least_trade, refines = 0.02, True

    def __init__(self, problem: PlanningProblem, options: SearchOptions) -> None:
        self.encoding, chosen = problem.decoder.encoding, options.operators
        algorithm = improved_nsga2(self.encoding, options.population, chosen, sizes=False)
        super().__init__(problem, algorithm, options.seed)
        self.shared = Shared(sizer_of(self.encoding.problem), self.encoding.distances)
        self.objectives = self.shared.sizer.objectives
        self.model = loss_model(self.objectives) if chosen.widening else None
        self._widens = chosen.widening
        # Plans of one front mostly share their best sites. With one objective, sharing would only end the variety.
        self._pilot_sites = pilot_sites(self.encoding) if chosen.widening and len(self.objectives) > 1 else ()
        self._leading: tuple[Site, ...] = ()
        self.asked: set[int] = set()
        self._rough_scale = self.shared.sizer.rough_scale()
        self._seconds, self._solved = 0.0, 0

    def step(self, archive: Sequence[Evaluation], rng: np.random.Generator) -> Generation:
        self.algorithm.random_state = rng
        pilot = [] if self.algorithm.is_initialized else self._pilot()
        self._follow([*archive, *(plan for plan, _ in pilot if plan)])
        if self.algorithm.is_initialized:
            children, subproblems = self._children(archive, rng)
        else:
            children = self.algorithm.ask()
            alone = surveyed(self.encoding, genomes := children.get("X"), len(self.objectives), rng)
            children.set("X", genomes)
            subproblems = [self._first(objective, x, rng) for objective, x in zip(alone, genomes, strict=True)]
        if self.model is not None:
            subproblems[:_DESCENDED] = [
                child._replace(sites=self.model.descended(child.sites, self.deadline), more_sites=())
                for child in subproblems[:_DESCENDED]
            ]
        if self.encoding.wiring:
            subproblems = [
                subproblem._replace(configuration=self.encoding.configuration(child.X), descends=k < _DESCENDED)
                for k, (child, subproblem) in enumerate(zip(children, subproblems, strict=True))
            ]
        results = self._solve(subproblems)
        solved = [*pilot, *results.values()]
        if len(results) < len(subproblems) or not subproblems:
            return _generation([plan for plan, _ in results.values() if plan], solved, whole=not subproblems)
        plans = []
        for k, child in enumerate(children):
            plans.append(results[k].plan or self.problem.decoder(child.X))  # its own sizes, if Ipopt gave none
            child.X = self.algorithm.variation.with_plan(child.X, plans[-1].plan)
        objectives, violations = scores(plans)
        children.set("F", objectives, "G", violations)
        self.algorithm.tell(infills=children)
        return _generation(plans, solved, whole=True)

    def polish(self, archive: Sequence[Evaluation]) -> Generation:
        """Fill the front's gaps, try the likeliest other storage sites for each plan, and drop negligible units.

        A front of few plans has time for more: each moves site by site for as long as that gains.
        """
        rng = np.random.default_rng(0)
        results: list[Refined] = []
        self._follow(archive)
        for _ in range(_FILLING_ROUNDS):
            aims = fillers(archive, self.algorithm.pop_size, self.objectives.primary)
            filled = self._solve([aim._replace(more_sites=self._more_sites(aim.sites, rng)) for aim in aims]).values()
            found = (plan for plan, *_ in filled if plan)
            archive = archived(archive, found, len(archive) + len(filled), self.least_trade)
            results += filled
        front = archived(archive, (), self.algorithm.pop_size)
        search = NeighbourhoodSearch(front, archive, self.objectives.primary)

        def play(challenges: list[tuple[int, Subproblem]]) -> bool:
            answers = self._solve([subproblem for _, subproblem in challenges])
            results.extend(answers.values())
            return sum(search.settle(challenges[k][0], answer.plan) for k, answer in answers.items()) > 0

        for challenges in (search.worst, *[search.challenges] * _POLISHING_ROUNDS):
            play([(k, c._replace(more_sites=self._more_sites(c.sites, rng))) for k, c in challenges()])
        for _ in range(_DESCENT_ROUNDS if len(front) <= _FEW_PLANS else 0):
            if not play(search.moves(self.encoding)):
                break
        kept = archived(search.plans, (), len(front))
        tidied = self.problem.executor.map(tidy, self.shared, [(plan, search.scale, self.deadline) for plan in kept])
        plans = [(result and result.plan) or plan for result, plan in zip(tidied, kept, strict=True)]
        return _generation(plans, [*results, *filter(None, tidied)], whole=time.time() < self.deadline)

    def polishing_seconds(self, plans: int, allowed: float) -> float:
        return min(3 * plans * self._seconds / max(self._solved, 1), _CLOSING_SHARE * allowed)

    def memory(self) -> Memory | None:
        asked = np.array(sorted(self.asked), dtype=np.int64)
        return {**self.algorithm.memory(), "asked": asked} if self.algorithm.is_initialized else None

    def recall(self, memory: Memory, generation: int) -> None:
        super().recall(memory, generation)
        self.asked = set(memory["asked"].tolist())

    def _pilot(self) -> list[Refined]:
        """The primary objective, relaxed over the whole network and rounded to a siting."""
        best = least_of(self._rough_scale, self.objectives.primary)
        wide = [Subproblem((), best, None, self._pilot_sites, descends=False)] if self._pilot_sites else []
        return [*self._solve(wide).values()]

    def _follow(self, plans: Sequence[Evaluation]) -> None:
        if self._pilot_sites:
            best = min(plans, key=lambda plan: plan.objectives[self.objectives.primary], default=None)
            self._leading = best.plan.sites if best else ()

    def _more_sites(self, sites: tuple[Site, ...], rng: np.random.Generator) -> tuple[Site, ...]:
        return more_sites(self.encoding, sites, rng, self._leading) if self._widens else ()

    def _first(self, alone: int | None, x: Floats, rng: np.random.Generator) -> Subproblem:
        sites = self._sites(x)
        offered = self._more_sites(sites, rng) if alone is not None or rng.random() < _WIDENED else ()
        return Subproblem(
            sites, first_scalarisation(alone, self._rough_scale, self.objectives.linear, rng), None, offered
        )

    def _children(self, archive: Sequence[Evaluation], rng: np.random.Generator) -> tuple[Any, list[Subproblem]]:
        """Mate until there are enough children whose subproblems are new."""
        (genomes, parents), front = self.algorithm.pop.get("X", "F"), objectives_of(archive, len(self.objectives))
        scale = scales(front) if len(front) else self._rough_scale
        spread = scale * varying(np.vstack([front, parents]) if len(front) < 2 else front)
        preferences, model = Preferences(front, spread, scale, self.objectives.primary), self.model
        subproblems: list[Subproblem] = []
        worst_mw = max(model.loss_mw(self._sites(x)) for x in genomes) if model and archive else np.inf

        def accepts(x: Floats, parent: int) -> bool:
            sites, scalarisation = self._sites(x), preferences.scalarisation(parents[parent], rng)
            if model and len(subproblems) >= _DESCENDED and model.loss_mw(sites) > worst_mw:
                return False
            moved = heads(sites) != heads(self._sites(genomes[parent]))
            widened = rng.random() < (_WIDENED if moved else _WIDENED_IN_PLACE)
            offered = self._more_sites(sites, rng) if widened else ()
            tree = filter(None, [self.encoding.configuration(x)])
            if (key := fingerprint((*sorted({*sites, *offered}), *tree), scalarisation)) in self.asked:
                return False
            self.asked.add(key)
            nearest = archive[int((abs(front - parents[parent]) / scale).sum(axis=1).argmin())] if archive else None
            subproblems.append(Subproblem(sites, scalarisation, nearest.plan if nearest else None, offered, front))
            return True

        self.algorithm.accepts = accepts
        return self.algorithm.ask(), subproblems

    def _sites(self, x: Floats) -> tuple[Site, ...]:
        genes = self.encoding.repaired(self.encoding.genes(x), self.encoding.configuration(x))
        units = self.encoding.units(genes, unbuilt=True)
        return tuple((unit.kind, unit.bus) for unit in units)

    def _solve(self, subproblems: list[Subproblem]) -> dict[int, Refined]:
        """By number; those that the deadline cut off are missing. Long ones go first, so that workers end together."""
        began = time.perf_counter()
        order = sorted(range(len(subproblems)), key=lambda k: not subproblems[k].more_sites)
        chunks = [order[start : start + _CHUNK] for start in range(0, len(order), _CHUNK)]
        tasks = [([subproblems[k] for k in chunk], self.deadline) for chunk in chunks]
        results: dict[int, Refined] = {}
        for number, found in self.problem.executor.run(refine, self.shared, tasks):
            lost = [Refined(None, 0)] * _CHUNK
            results.update(zip(chunks[number], lost if found is None else found, strict=False))
        self._seconds, self._solved = self._seconds + time.perf_counter() - began, self._solved + len(results)
        return dict(sorted(results.items()))


def _generation(plans: list[Evaluation], results: list[Refined], whole: bool) -> Generation:
    failures = sum(result.plan is None for result in results)
    return Generation(plans, sum(result.solves for result in results), failures, whole)
