from pathlib import Path

import numpy as np
import pytest
import simbench
from numpy.testing import assert_allclose

from gridfront.cases.networks import read_network
from support.nets import (
    assert_agrees_with_runpp,
    loading_percent,
    simbench_net,
    simbench_read_once,
    snapshot_flow,
)

MV, LV_WITH_STORAGE = "1-MV-rural--0-sw", "1-LV-rural1--2-sw"


@pytest.fixture(scope="module", params=[MV, LV_WITH_STORAGE])
def grid(request):
    """SimBench's net and our reading of it, from one load of its large files."""
    with simbench_read_once():
        return simbench_net(request.param), read_network(f"simbench:{request.param}", Path())


def test_a_snapshot_agrees_with_runpp(grid):
    net, source = grid
    assert_agrees_with_runpp(source.network, net)
    if source.network.name == MV:
        assert snapshot_flow(source.network).loss_mw[0] == pytest.approx(0.220481, abs=1e-6)
        merged = source.network.branch_name.index("trafo 0 + trafo 1")
        assert loading_percent(source.network)[merged] == pytest.approx(net.res_trafo.loading_percent.max())
    assert len(source.pandapower_json) < 500_000


def test_each_element_has_the_power_that_simbench_gives_it(grid):
    net, source = grid
    elements, year = source.network.elements, source.year.assign(constant=1.0)
    expected = simbench.get_absolute_values(net, profiles_instead_of_study_cases=True)
    assert len(elements.node) == len(net.load) + len(net.sgen) + len(net.storage)
    for at, (table, index) in enumerate(zip(elements.table, elements.index, strict=True)):
        sign = -1 if table == "storage" else 1
        assert np.allclose(sign * elements.p_mw[at] * year[elements.p_series[at]], expected[table, "p_mw"][index])
        if table == "load":
            assert np.allclose(elements.q_mvar[at] * year[elements.q_series[at]], expected[table, "q_mvar"][index])


def test_the_year_has_only_the_needed_columns_in_clock_time(grid):
    elements, year = grid[1].network.elements, grid[1].year
    assert set(year) == {"load", "pv", "wind", *elements.p_series, *elements.q_series} - {"constant"}
    assert (len(year), year.index.duplicated().sum(), str(year.index[96])) == (
        35136,
        4,
        "2016-01-02 00:00:00",
    )
    planned = year[["load", "pv", "wind"]]
    assert (planned.min() >= 0).all() and planned.max().between(0.5, 1).all()
    assert_allclose(year.pv[year.index.hour == 0], 0)
