"""The settings of a search."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Operators:
    """The improvements on NSGA-II. Each can be switched off."""

    encoding: bool = True  # (type, bus, size) genes with their own operators and repair; off: SBX on real numbers
    feasibility: bool = True  # feasible beats infeasible, less violation beats more; off: a penalty
    adaptive: bool = True  # crossover and mutation rates follow their success; off: both stay at 0.8
    fuzzy: bool = True  # the compromise has the greatest membership; off: it is the nearest to the ideal point
    widening: bool = True  # hybrid only: Ipopt may size more sites than are allowed, which are then merged


@dataclass(frozen=True)
class SearchOptions:
    method: str = "hybrid"
    population: int = 100  # also the most plans that the front reports
    generations: int = 100
    seed: int = 0
    operators: Operators = Operators()
    early_stop: bool = True  # end when the front stops improving
