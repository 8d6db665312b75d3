"""A draft of a sizing: Mehrotra's interior-point steps on a quadratic model, which is renewed a few times on the way.

It has none of Ipopt's safeguards, and takes a fraction of its time. A draft screens a siting, says where to cut, or
is Ipopt's starting point. Where it fails, Ipopt starts afresh.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import cyipopt
import numpy as np

from gridfront.models.data.arrays import Floats, Ints
from gridfront.models.network.compiled import compiled, inner
from gridfront.solvers import stopping
from gridfront.solvers.sizing.ipopt import Solution
from gridfront.solvers.sizing.skyline import Skyline, factorise, skyline, solve

_GAPS = 1e-1, 1e-3, 1e-5, 1e-7  # of complementarity: each is reached on a new model
_SHARPENINGS = 4  # further models at the last gap: each cuts the error of the multipliers to about a quarter
_MOST_STEPS = 30  # on one model
_FIRST_MU, _PUSH, _TO_BOUNDARY = 1e-2, 0.05, 0.995
_GIVE, _DRAG = 1e-9, 1e-7  # proximal terms on multipliers and on variables, which keep the pivots apart from zero


class _Sides(NamedTuple):
    """Of the variables and then the rows. Side k says: sign[k] x values[at[k]] - level[k] = slack[k] >= 0."""

    at: Ints
    sign: Floats
    level: Floats
    slack: Floats
    dual: Floats
    held: Floats  # the value of an equation or a fixed variable; NaN for the others
    prices: Floats  # the net multipliers


class _Model(NamedTuple):
    """Second order in the objective and in the curved rows, and first in the others."""

    values: Floats  # of the variables and then the rows
    gradient: Floats
    jacobian: Floats  # sorted by row
    curved: Ints
    hessians: Floats  # the objective's, then each curved row's
    hessian_row: Ints
    hessian_column: Ints


def drafts(nlp: Any, period: Ints, curved: Ints, start: Floats) -> Iterator[Solution]:
    """A draft, and then sharper ones until one fails.

    `nlp` has cyipopt's callbacks, a convex Hessian, and the bounds of its variables and rows. `period` has each
    variable's period, or -1. A curved row has an entry for every variable that bends it.
    """
    lower, upper = np.concatenate([nlp.lower, nlp.row_lower]), np.concatenate([nlp.upper, nlp.row_upper])
    count, equal, pairs = len(start), lower == upper, nlp.hessianstructure()
    shape = skyline(nlp.jacobianstructure(), pairs, period, equal[count:])
    below, above = np.flatnonzero(np.isfinite(lower) & ~equal), np.flatnonzero(np.isfinite(upper) & ~equal)
    at, sign = np.concatenate([below, above]), np.repeat([1.0, -1.0], [len(below), len(above)])
    level, prices = np.concatenate([lower[below], -upper[above]]), np.zeros(len(lower))
    sides = _Sides(at, sign, level, np.ones(len(at)), np.ones(len(at)), np.where(equal, lower, np.nan), prices)
    margin = _PUSH * np.minimum(nlp.upper - nlp.lower, 1.0)
    y, solved = np.clip(start, nlp.lower + margin, nlp.upper - margin), len(at) > 0
    for turn, gap in enumerate(_GAPS + _GAPS[-1:] * _SHARPENINGS):
        stopping.check()
        try:
            values, gradient = np.concatenate([y, nlp.constraints(y)]), nlp.gradient(y)
            others = prices[count:].copy()
            others[curved] = 0.0
            alone = (1.0 * (np.arange(len(others)) == row) for row in curved)
            hessians = np.array([nlp.hessian(y, others, 1.0), *(nlp.hessian(y, row, 0.0) for row in alone)])
            model = _Model(values, gradient, nlp.jacobian(y)[shape.by_row], curved, hessians, *pairs)
        except cyipopt.CyIpoptEvaluationError:
            solved = False
            break
        if gap == _GAPS[0]:
            room, priced = sign * values[at] - level, np.concatenate([gradient.clip(min=0.0), 0.0 * others])
            sides.slack[:] = np.where(at < count, room, np.maximum(abs(room), _PUSH))
            sides.dual[:] = _FIRST_MU / sides.slack + priced[at] * (sign > 0)
        if not (solved := solved and _descend(shape, model, sides, y, gap, int(turn >= len(_GAPS)))):
            break
        if gap == _GAPS[-1]:
            yield Solution(True, y.copy(), prices[count:].copy(), prices[:count].copy())
    if not solved:
        yield Solution(False, y, prices[count:], prices[:count])


@compiled
def _descend(shape: Skyline, model: _Model, sides: _Sides, y: Floats, goal: float, least_steps: int) -> bool:
    """Move y and the sides until the gap is at most the goal. False if that fails."""
    at, sign, level, slack, dual, held, prices = sides
    count, size, number = len(y), len(held), len(at)
    values, base, side, moves, d = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    work, matrix, jacobian = np.zeros(size), np.zeros(shape.diagonal[-1] + 1), np.zeros(len(model.jacobian))
    residual, aim, to_slack, to_dual = np.zeros(number), np.zeros(number), np.zeros(number), np.zeros(number)
    ratio = np.zeros(number)
    for step in range(_MOST_STEPS):
        for j in range(size):
            free = np.isnan(held[j])
            prices[j], d[j] = (0.0, _DRAG) if free else (prices[j], 1.0 / _GIVE if j >= count else 1e30)
        for k in range(number):
            prices[at[k]] -= sign[k] * dual[k]
        _evaluate(shape, model, y, prices, values, base, jacobian, matrix, moves, work)
        gap, missed = 0.0, 0.0
        for k in range(number):
            residual[k] = sign[k] * values[at[k]] - level[k] - slack[k]
            if abs(residual[k]) < 0.5 * slack[k]:  # or a curved row that does not bind would never count as met
                slack[k], residual[k] = slack[k] + residual[k], 0.0
            ratio[k] = dual[k] / (slack[k] + (_GIVE * dual[k] if at[k] >= count else 0.0))
            d[at[k]] += ratio[k]
            gap, missed = gap + slack[k] * dual[k], max(missed, abs(residual[k]))
        for j in range(count, size):
            base[j] = prices[j] / d[j] if np.isnan(held[j]) else held[j] - values[j]
            missed = missed if np.isnan(held[j]) else max(missed, abs(base[j]))
        if not gap < np.inf or (gap <= goal and missed <= goal and step >= least_steps):
            return gap <= goal
        factorise(shape, jacobian, d, matrix, work)
        mu, corrected, primal, other = 0.0, 0.0, 1.0, 1.0
        for _ in range(2):
            for j in range(size):
                side[j] = base[j]
            for k in range(number):
                wanted = (mu - corrected * to_slack[k] * to_dual[k]) / dual[k] - slack[k] - residual[k]
                aim[k] = dual[k] + ratio[k] * wanted
                side[at[k]] += sign[k] * aim[k] / (d[at[k]] if at[k] >= count else 1.0)
            solve(shape, jacobian, d, matrix, work, side, moves)
            primal = other = _TO_BOUNDARY  # reciprocals of the longest steps
            for k in range(number):
                along = sign[k] * moves[at[k]]
                to_dual[k] = aim[k] - ratio[k] * along - dual[k]
                to_slack[k] = along + residual[k] + (_GIVE * to_dual[k] if at[k] >= count else 0.0)
                primal, other = max(primal, -to_slack[k] / slack[k]), max(other, -to_dual[k] / dual[k])
            primal, other, left = _TO_BOUNDARY / primal, _TO_BOUNDARY / other, 0.0
            for k in range(number):
                left += (slack[k] + primal * to_slack[k]) * (dual[k] + other * to_dual[k])
            mu = max(min(left / gap, 1.0) ** 3 * gap, 0.1 * goal) / number
            corrected = min(1.0, 3.0 * min(primal, other))  # after a blocked predictor, a full corrector overshoots
        for j in range(count):
            y[j] += primal * moves[j]
        for j in range(count, size):
            prices[j] += other * side[j]
        for k in range(number):
            slack[k], dual[k] = slack[k] + primal * to_slack[k], dual[k] + other * to_dual[k]
    return False


@inner
def _evaluate(
    shape: Skyline, model: _Model, y: Floats, prices: Floats,
    values: Floats, descent: Floats, jacobian: Floats, matrix: Floats, away: Floats, bent: Floats,
) -> None:  # fmt: skip
    """The model at y: its values, its Jacobian, and minus the gradient and the Hessian of its Lagrangian."""
    count, start, column = len(y), shape.row_start, shape.column
    for j in range(count):
        values[j], away[j], descent[j] = y[j], y[j] - model.values[j], -model.gradient[j]
    for row in range(len(start) - 1):
        total = model.values[count + row]
        for k in range(start[row], start[row + 1]):
            jacobian[k] = model.jacobian[k]
            total += jacobian[k] * away[column[k]]
            descent[column[k]] -= jacobian[k] * prices[count + row]
        values[count + row] = total
    for k in range(len(matrix)):
        matrix[k] = 0.0
    for number in range(len(model.hessians)):
        row = model.curved[number - 1] if number else -1
        weight = prices[count + row] if number else 1.0
        for j in range(count):
            bent[j] = 0.0
        for k in range(len(model.hessian_row)):
            i, j, value = model.hessian_row[k], model.hessian_column[k], model.hessians[number, k]
            matrix[shape.hessian_cells[k]] += weight * value
            bent[i] += value * away[j]
            bent[j] += value * away[i] if i != j else 0.0
        for j in range(count):
            descent[j] -= weight * bent[j]
        for k in range(start[row], start[row + 1]) if number else range(0):
            jacobian[k] += bent[column[k]]
            values[count + row] += 0.5 * bent[column[k]] * away[column[k]]
