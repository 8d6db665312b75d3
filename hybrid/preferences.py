"""What each individual of the hybrid asks of Ipopt, and the record of what has been asked.

Cost and EENS are linear, so weighted sums land on a few vertices. A child's preference is therefore a pair
of epsilon levels: its parent's cost and EENS, to beat the parent with another siting, or levels nearby.
"""

import hashlib

import numpy as np

from gridfront.cases.arrays import Floats
from gridfront.solvers.goal import AUGMENTATION, Goal, least_loss
from gridfront.solvers.translation import Site

_SAME_LEVELS = 0.3
_OPEN_LEVEL = 0.06  # the chance of no limit, which follows the front's edges
_SAME_QUESTION = 1e-3  # of the scale


def first_goal(number: int, scale: Floats, rng: np.random.Generator) -> Goal:
    """Before the ranges are known: weights of any size, and each objective nearly alone now and then."""
    weights = 10.0 ** rng.uniform(-2.0, 0.0, 3) if number % 2 else np.where(np.arange(3) == number // 2 % 3, 1.0, 1e-2)
    return Goal(scale, np.maximum(weights / weights.max(), AUGMENTATION), np.full(3, np.inf), scale)


def child_goal(parent: Floats, spread: Floats, scale: Floats, rng: np.random.Generator) -> Goal:
    """`spread` is how far each objective is known to vary; zero leaves it without a level."""
    levels = parent[:2].copy()
    if rng.random() >= _SAME_LEVELS:
        levels += spread[:2] * rng.normal(size=2) * 10.0 ** rng.uniform(-1.7, -0.7)
        levels[rng.random(2) < _OPEN_LEVEL] = np.inf
    return least_loss(scale, *np.where(spread[:2] > 0, levels, np.inf))


class Asked:
    """A solved subproblem also answers the same siting at any levels between those asked and those attained."""

    def __init__(self, table: Floats | None = None) -> None:
        self._boxes: dict[float, list[Floats]] = {}
        for row in () if table is None else table:
            self._boxes.setdefault(float(row[0]), []).append(row[1:])

    def answers(self, sites: tuple[Site, ...], goal: Goal) -> bool:
        levels, slack = goal.levels[:2], _SAME_QUESTION * goal.scale[:2]
        boxes = self._boxes.get(_fingerprint(sites), ())
        return any((box[:2] - slack <= levels).all() and (levels <= box[2:] + slack).all() for box in boxes)

    def add(self, sites: tuple[Site, ...], goal: Goal) -> Floats:
        """Returns the box of levels, (least cost, least EENS, most cost, most EENS), for `widen`."""
        box = np.tile(goal.levels[:2], 2)
        self._boxes.setdefault(_fingerprint(sites), []).append(box)
        return box

    def table(self) -> Floats:
        return np.array([[key, *box] for key, boxes in self._boxes.items() for box in boxes]).reshape(-1, 5)


def widen(box: Floats, attained: Floats, scale: Floats) -> None:
    """A level that did not bind could have been anything above what was attained."""
    slack = attained[:2] < box[2:] - _SAME_QUESTION * scale[:2]
    box[:2], box[2:] = np.minimum(box[:2], attained[:2]), np.where(slack, np.inf, box[2:])


def _fingerprint(sites: tuple[Site, ...]) -> float:
    return float(int.from_bytes(hashlib.blake2b(repr(sites).encode(), digest_size=6).digest()))
