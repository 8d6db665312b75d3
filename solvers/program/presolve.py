"""Shrinks a program to the variables and rows that a siting leaves open, and scales them."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from gridfront.models.data.arrays import Bools, Floats, Ints
from gridfront.models.network.compiled import compiled, inner
from gridfront.solvers.program.arrays import Injections, Program, Rows

_EQUAL = 1e-11
_INFEASIBLE = 1e-7


@dataclass(frozen=True, eq=False)
class Reduced:
    """A program in its free variables y, where x = fixed, but x[free] = scale * y."""

    fixed: Floats  # zero at the free variables
    free: Ints
    scale: Floats
    lower: Floats
    upper: Floats
    rows: Rows
    row_numbers: Ints  # in the program
    row_scale: Floats
    objectives: Floats
    constants: Floats

    def expand(self, y: Floats) -> Floats:
        x = self.fixed.copy()
        x[self.free] = self.scale * np.clip(y[: len(self.free)], self.lower, self.upper)
        return x

    @property
    def position(self) -> Ints:
        """Each variable's place in y; -1 if it is fixed."""
        position = np.full(len(self.fixed), -1)
        position[self.free] = np.arange(len(self.free))
        return position

    def free_injections(self, injections: Injections) -> Injections:
        column = self.position[injections.column]
        at = np.flatnonzero(column >= 0)
        scale = self.scale[column[at]]
        period, node, _, p, q = injections
        return Injections(period[at], node[at], column[at], p[at] * scale, q[at] * scale)


def reduce(
    program: Program, lower: Floats, upper: Floats, *, extra: Rows | None = None, keep: Ints | None = None
) -> Reduced | None:
    """None if the bounds contradict the rows. Variables in `keep` are not fixed merely for having no price."""
    matrix, row_lower, row_upper = program.rows
    if extra is not None:
        matrix = vstack([matrix, extra.matrix], format="csr")
        row_lower, row_upper = np.r_[row_lower, extra.lower], np.r_[row_upper, extra.upper]
    if (lower > upper + _INFEASIBLE).any():
        return None
    lower, upper, row_lower, row_upper = lower.copy(), upper.copy(), row_lower.copy(), row_upper.copy()
    held = program.priced
    held[program.products.first] = held[program.products.second] = True
    if keep is not None:
        held[keep] = True
    nonlinear = np.zeros(len(row_lower), dtype=bool)
    nonlinear[program.products.row] = True
    sparse = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data
    active = np.ones(len(row_lower), dtype=bool)
    if not _propagate(*sparse, row_lower, row_upper, lower, upper, held, nonlinear, active):
        return None

    is_free = upper > lower
    free, numbers = np.flatnonzero(is_free), np.flatnonzero(active)
    fixed = np.where(is_free, 0.0, lower)
    reach = np.maximum(abs(lower[free]), abs(upper[free]))
    scale = np.where(np.isfinite(reach), reach, 1.0)
    position = np.where(is_free, np.cumsum(is_free) - 1, -1)
    starts, indices, values, shift, row_scale = _select(*sparse, numbers, position, scale, fixed)
    rows = Rows(
        csr_array((values, indices, starts), shape=(len(numbers), len(free))),
        (row_lower[numbers] - shift) * row_scale,
        (row_upper[numbers] - shift) * row_scale,
    )
    objectives, constants = (
        program.objectives[:, free] * scale,
        program.constants + program.objectives @ fixed,
    )
    bounds = lower[free] / scale, upper[free] / scale
    return Reduced(fixed, free, scale, *bounds, rows, numbers, row_scale, objectives, constants)


@compiled
def _propagate(
    starts: Ints, indices: Ints, values: Floats, row_lower: Floats, row_upper: Floats,
    lower: Floats, upper: Floats, held: Bools, nonlinear: Bools, active: Bools,
) -> bool:  # fmt: skip
    """Turn rows of one variable into bounds, drop those that cannot bind, and fix what is forced or idle."""
    changed = True
    while changed:
        changed = False
        up_locked, down_locked = held.copy(), held.copy()
        for row in range(len(active)):
            if not active[row]:
                continue
            if not nonlinear[row]:
                outcome = _settle_row(starts, indices, values, row, row_lower, row_upper, lower, upper)
                if outcome < 0:
                    return False
                if outcome > 0:
                    active[row], changed = False, True
                    continue
            for k in range(starts[row], starts[row + 1]):
                above, below = row_upper[row] < np.inf, row_lower[row] > -np.inf
                up_locked[indices[k]] |= above if values[k] > 0 else below
                down_locked[indices[k]] |= below if values[k] > 0 else above
        for j in range(len(lower)):
            if upper[j] > lower[j]:
                if upper[j] - lower[j] < _EQUAL or (not down_locked[j] and lower[j] > -np.inf):
                    upper[j], changed = lower[j], True
                elif not up_locked[j] and upper[j] < np.inf:
                    lower[j], changed = upper[j], True
    return True


@inner
def _settle_row(
    starts: Ints, cols: Ints, coefs: Floats, row: int,
    row_lower: Floats, row_upper: Floats, lower: Floats, upper: Floats,
) -> int:  # fmt: skip
    """-1 if the row cannot hold, 1 if the bounds now imply it, else 0."""
    least, most, constant, count, last = 0.0, 0.0, 0.0, 0, 0
    for k in range(starts[row], starts[row + 1]):
        a, j = coefs[k], cols[k]
        least += a * (lower[j] if a > 0 else upper[j])
        most += a * (upper[j] if a > 0 else lower[j])
        if upper[j] > lower[j]:
            count, last = count + 1, k
        else:
            constant += a * lower[j]
    if least > row_upper[row] + _INFEASIBLE or most < row_lower[row] - _INFEASIBLE:
        return -1
    at_least, at_most = least >= row_upper[row] - _EQUAL, most <= row_lower[row] + _EQUAL
    if at_least or at_most:
        for k in range(starts[row], starts[row + 1]):
            j = cols[k]
            lower[j] = upper[j] = lower[j] if (coefs[k] > 0) == at_least else upper[j]
        return 1
    if count == 1:
        j, ends = (
            cols[last],
            ((row_lower[row] - constant) / coefs[last], (row_upper[row] - constant) / coefs[last]),
        )
        lower[j] = max(lower[j], min(ends))
        upper[j] = max(lower[j], min(upper[j], max(ends)))
        return 1
    if least >= row_lower[row] - _EQUAL:
        row_lower[row] = -np.inf
    if most <= row_upper[row] + _EQUAL:
        row_upper[row] = np.inf
    return 1 if row_lower[row] == -np.inf and row_upper[row] == np.inf else 0


@compiled
def _select(
    starts: Ints, indices: Ints, values: Floats, rows: Ints, position: Ints, scale: Floats, fixed: Floats
) -> tuple[Ints, Ints, Floats, Floats, Floats]:
    """The given rows in the free variables, each scaled to a greatest coefficient of one."""
    new_starts = np.zeros(len(rows) + 1, dtype=np.int64)
    new_indices, new_values = np.empty_like(indices), np.empty_like(values)
    shift, row_scale = np.zeros(len(rows)), np.ones(len(rows))
    count = 0
    for i in range(len(rows)):
        greatest = 0.0
        for k in range(starts[rows[i]], starts[rows[i] + 1]):
            j = position[indices[k]]
            if j < 0:
                shift[i] += values[k] * fixed[indices[k]]
            else:
                new_indices[count], new_values[count] = j, values[k] * scale[j]
                greatest = max(greatest, abs(new_values[count]))
                count += 1
        if greatest > 0:
            row_scale[i] = 1.0 / greatest
        for k in range(new_starts[i], count):
            new_values[k] *= row_scale[i]
        new_starts[i + 1] = count
    return new_starts, new_indices[:count].copy(), new_values[:count].copy(), shift, row_scale
