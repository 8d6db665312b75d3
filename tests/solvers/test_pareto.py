"""Against naive implementations, on whole numbers so that ties are common."""

from itertools import product

import numpy as np
import pytest

from gridfront.solvers.pareto import local_upper_bounds, nondominated, ranges, scales


def naive_front(points):
    distinct = set(map(tuple, points))
    return sorted(p for p in distinct if not any(q != p and all(np.less_equal(q, p)) for q in distinct))


def naive_corners(front, live):
    """The greatest points of the grid of coordinates that no plan is strictly below."""
    axes = [[*set(front[:, k]), np.inf] if live[k] else [np.inf] for k in range(3)]
    empty = [u for u in product(*axes) if not (front < u).all(axis=1).any()]
    return sorted(tuple(-np.array(u)) for u in naive_front(-np.array(empty)))


def near_a_plane(seed):
    rng = np.random.default_rng(seed)
    points = rng.integers(0, 5, (25, 3)).astype(float)
    points[:, 2] = 8 - points[:, 0] - points[:, 1] + rng.integers(0, 3, 25)
    return points


@pytest.mark.parametrize("seed", range(10))
def test_nondominated(seed):
    points = near_a_plane(seed)
    assert list(map(tuple, points[nondominated(points)])) == naive_front(points)


def test_noise_does_not_keep_a_dominated_point():
    points = np.array([[1 - 1e-9, 5, 9], [1, 5, 3], [1 - 1e-4, 5, 9]])
    assert nondominated(points).tolist() == [2, 1]
    assert nondominated(np.zeros((0, 3))).tolist() == []


@pytest.mark.parametrize("live", [(1, 1, 1), (1, 0, 1), (0, 0, 1)])
@pytest.mark.parametrize("seed", range(5))
def test_local_upper_bounds(seed, live):
    front = np.array(naive_front(near_a_plane(seed) * live))
    corners = local_upper_bounds(np.random.default_rng(seed).permutation(front), np.array(live, dtype=bool))
    assert sorted(map(tuple, corners)) == naive_corners(front, live)


def test_an_objective_that_does_not_vary_has_no_range_but_a_scale():
    front = np.array([[100.0, 0.0, 7.0], [100.0 + 1e-7, 0.0, 4.0]])
    assert ranges(front).tolist() == [0, 0, 3]
    assert scales(front) == pytest.approx([100, 1e-6, 3])
    assert ranges(front[:1]).tolist() == [0, 0, 7]
