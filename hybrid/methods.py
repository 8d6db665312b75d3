"""The search methods by name."""

from collections.abc import Callable

from gridfront.cases.errors import InputError
from gridfront.cases.spelling import suggestion
from gridfront.hybrid.hybrid import Hybrid
from gridfront.hybrid.method import Method, PymooMethod
from gridfront.hybrid.nsga2 import ImprovedNsga2
from gridfront.hybrid.options import SearchOptions
from gridfront.hybrid.problem import PlanningProblem

Factory = Callable[[PlanningProblem, SearchOptions], Method]


def _improved_nsga2(problem: PlanningProblem, options: SearchOptions) -> Method:
    algorithm = ImprovedNsga2(problem.decoder.encoding, options.population, options.operators)
    return PymooMethod(problem, algorithm, options.seed)


METHODS: dict[str, Factory] = {"hybrid": Hybrid, "improved-nsga2": _improved_nsga2}


def find_method(name: str) -> Factory:
    if name not in METHODS:
        raise InputError(f"There is no method '{name}'.{suggestion(name, METHODS)} Choose from: {', '.join(METHODS)}.")
    return METHODS[name]
