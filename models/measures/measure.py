"""What a measure states: a part that is linear in the plan, terms of the network's state, and other measures."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gridfront.models.data.problem import Problem
from gridfront.models.measures.terms import Term
from gridfront.models.reliability.zones import Zone, zones_of
from gridfront.models.schedule import Plan

LEAST, MOST = 1, -1  # a measure times its sense is minimised


@dataclass(frozen=True, eq=False)
class Operation:
    """A plan on its problem, with what several measures need of it."""

    problem: Problem
    plan: Plan

    @cached_property
    def zones(self) -> list[Zone]:
        return zones_of(self.problem, self.plan)


@dataclass(frozen=True, eq=False)
class Measure:
    """Its value is `value` + sense x the sum of `terms` + the sum of `parts`."""

    name: str
    label: str  # in a sentence
    unit: str = ""
    sense: int = LEAST
    # The linear part, stated twice: by arithmetic on a plan, and in the Pyomo model's variables.
    value: Callable[[Operation], float] | None = None
    expression: Callable[[Any, Problem], Any] | None = None
    terms: Callable[[Problem], Sequence[tuple[float, Term]]] = lambda _: ()  # with factors that are not negative
    parts: Callable[[Problem], Sequence[tuple[float, "Measure"]]] = lambda _: ()
    lacks: Callable[[Problem], str | None] = lambda _: None  # what a case must add before it means anything
    optional: bool = False  # it is reported only for a case that lacks nothing
    floor: float = 0.0  # of its value
    root: "Measure | None" = None  # its square root, if that is the easier one to bound
    limit_label: str | None = None

    def __eq__(self, other: object) -> bool:
        """By name, as a worker process holds copies."""
        return isinstance(other, Measure) and other.name == self.name

    def __hash__(self) -> int:
        return hash(self.name)

    @property
    def limit_name(self) -> str:
        """Of the Pyomo constraint that limits it."""
        return self.limit_label or f"{'max' if self.sense == LEAST else 'min'}_{self.name}"

    def flattened(self, problem: Problem, weight: float = 1.0) -> Iterator[tuple[float, "Measure"]]:
        """Itself and all that it is made of, each with its weight in it."""
        yield weight, self
        for share, part in self.parts(problem):
            if share:
                yield from part.flattened(problem, weight * share)


def weighted_sum(parts: Callable[[Problem], Sequence[tuple[float, Measure]]], name: str = "score") -> Measure:
    def lacks(problem: Problem) -> str | None:
        return None if parts(problem) else "Add [score] with weights = { loss_kw = 1.0, ... }."

    return Measure(name, "score", parts=parts, lacks=lacks, optional=True, floor=-float("inf"))
