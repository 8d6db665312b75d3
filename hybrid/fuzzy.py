"""Picking one plan from a front."""

from collections.abc import Sequence

import numpy as np

from gridfront.cases.arrays import Floats
from gridfront.solvers.pareto import varying

EQUAL_WEIGHTS = (1.0, 1.0, 1.0)


def satisfaction(front: Floats) -> Floats:
    """u = (max - f) / (max - min) over the front; 1 where the range is zero."""
    if not len(front):
        return front
    live = varying(front)
    return np.where(live, (front.max(axis=0) - front) / np.where(live, np.ptp(front, axis=0), 1.0), 1.0)


def membership(front: Floats, weights: Sequence[float] = EQUAL_WEIGHTS) -> Floats:
    """Each plan's weighted satisfaction, as a share of all plans'."""
    scores = satisfaction(front) @ np.asarray(weights, dtype=float)
    return scores / scores.sum() if len(scores) else scores


def compromise(front: Floats, weights: Sequence[float] = EQUAL_WEIGHTS, *, fuzzy: bool = True) -> int:
    """The plan of greatest membership; without the fuzzy pick, the nearest to the ideal point."""
    if fuzzy:
        return int(membership(front, weights).argmax())
    return int(((1.0 - satisfaction(front)) ** 2 @ np.asarray(weights, dtype=float)).argmin())
