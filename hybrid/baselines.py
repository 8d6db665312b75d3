"""The methods that the hybrid is compared with: pymoo's, at pymoo's settings, on the same genome and evaluator."""

from math import comb
from typing import Any

import numpy as np
from pymoo.algorithms.moo.cmopso import CMOPSO, CrowdingDistanceTournamentSurvival
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.moo.spea2 import SPEA2Survival
from pymoo.algorithms.soo.nonconvex.random_search import RandomSearch
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.operators.selection.tournament import TournamentSelection
from pymoo.util.ref_dirs import get_reference_directions

from gridfront.cases.arrays import Ints
from gridfront.solvers.pareto import scales


def nsga2(population: int) -> Algorithm:
    return NSGA2(pop_size=population)


def nsga3(population: int) -> Algorithm:
    """With the finest Das-Dennis directions that the population can fill: 91 for 100."""
    partitions = 1
    while comb(partitions + 3, 2) <= population:
        partitions += 1
    directions = get_reference_directions("das-dennis", 3, n_partitions=partitions)
    return NSGA3(directions, pop_size=population, selection=TournamentSelection(func_comp=_less_violation_wins))


def sms_emoa(population: int) -> Algorithm:
    return SMSEMOA(pop_size=population)


def random_search(population: int) -> Algorithm:
    return RandomSearch(n_points_per_iteration=population)


def pso(population: int) -> Algorithm:
    """CMOPSO, since pymoo's other swarm, MOPSO-CD, picks its leaders with no regard to the constraint."""
    return _Swarm(pop_size=population)


class _Swarm(CMOPSO):
    def _setup(self, problem: Any, **kwargs: Any) -> None:
        super()._setup(problem, **kwargs)
        self.survival = _ScaledSurvival()
        self.elites.truncation = self._fewer_elites

    def _fewer_elites(self, elites: Population, count: int) -> Population:
        """As pymoo 0.6.2 does it, but that draws from an unseeded generator."""
        survival = CrowdingDistanceTournamentSurvival()
        return survival.do(self.problem, elites, n_survive=count, random_state=self.random_state)


class _ScaledSurvival(SPEA2Survival):
    """On raw objectives, the swarm would spread along the one with the largest unit alone.

    pymoo's own `normalize` divides by zero where an objective does not vary.
    """

    def _do(self, problem: Any, pop: Population, *args: Any, **kwargs: Any) -> Population:
        objectives = pop.get("F")
        stand_ins = Population.new("F", objectives / scales(objectives), "number", np.arange(len(pop)))
        return pop[super()._do(problem, stand_ins, *args, **kwargs).get("number")]


def _less_violation_wins(pop: Population, pairs: Ints, **kwargs: Any) -> Ints:
    """NSGA-III's tournament, whose ties pymoo 0.6.2 breaks unseeded. The pairs come in random order already."""
    return np.take_along_axis(pairs, pop.get("CV")[pairs, 0].argmin(axis=1)[:, None], axis=1)
