"""What earlier searches have proven about each region, for the subproblem at hand."""

import numpy as np

from gridfront.solvers.bounds.bound_set import BoundSet
from gridfront.solvers.bounds.regions import Region, split
from gridfront.solvers.bounds.subproblem import Subproblem


class Earlier:
    def __init__(self, bounds: BoundSet, subproblem: Subproblem) -> None:
        self._number, self._was_split = bounds.number, set(bounds.split_region.tolist())
        self._epsilon = bounds.epsilon_by_region(subproblem.point, subproblem.direction)
        self.overall = float(self._epsilon[0])

    def epsilon(self, region: Region) -> float:
        number = self._number.get(region.key)
        return np.inf if number is None else float(self._epsilon[number])

    def parts(self, region: Region, enough: float, most_open: float = np.inf) -> list[Region] | None:
        """Of the known ways to share a region's sites between two runs, the one that leaves fewest parts open."""
        if region.boxes or region.open_heads or self._number.get(region.key) not in self._was_split:
            return None
        best = None
        for group in (group for group in region.groups if group.open):
            for at in range(group.start + 1, group.stop):
                parts = split(region, group, at)
                if all(part.key in self._number for part in parts):
                    count = sum(self.epsilon(part) > enough for part in parts)
                    if count <= most_open:
                        best, most_open = parts, count - 1
        return best
