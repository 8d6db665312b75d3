"""Drafts end where Ipopt does, also where the loss is a level and not the objective."""

import numpy as np
import pytest

from gridfront import load_case
from gridfront.solvers.bounds.region_bounds import region_bounds, region_rows
from gridfront.solvers.bounds.regions import first_regions
from gridfront.solvers.program.presolve import reduce
from gridfront.solvers.scalarisation import improvement
from gridfront.solvers.sizing.sizer import Sizer

RANGES = np.array([536.0, 167.0, 90.0])  # of ieee33's front


@pytest.mark.parametrize("point", [(559.3, 272.9, 1731.1), (620.8, 259.9, 1732.7)])
def test_every_storage_site_has_a_draft_near_the_front(point):
    sizer, scalarisation = Sizer(load_case("ieee33").problem), improvement(RANGES, np.array(point), RANGES)
    regions = first_regions(sizer.problem)
    assert len(regions) == 13
    for region in regions:
        reduced = reduce(sizer.program, *region_bounds(sizer, region), extra=region_rows(sizer, region.groups))
        draft = next(sizer.drafts(reduced, scalarisation))
        x, solved = sizer.optimise_fast(reduced, scalarisation)
        assert solved
        by_ipopt = scalarisation.value(sizer._measured(reduced, x)[0])
        assert scalarisation.value(draft.objectives) == pytest.approx(by_ipopt, abs=1e-4)
