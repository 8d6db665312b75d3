from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gridfront.cases.networks import read_network, set_element_powers, to_pandapower
from support.nets import RESULT_TABLES, assert_same_voltages, network_of, runpp, snapshot_flow


@pytest.mark.parametrize("name", ["case69", "case18", "case70da", "case4_dist"])
def test_a_matpower_feeder_solves_to_the_same_result(name):
    network = network_of(f"matpower:{name}")
    net = runpp(to_pandapower(network, None))
    assert_same_voltages(network, net)
    loss_mw = sum(net[f"res_{table}"].pl_mw.sum() for table in RESULT_TABLES)
    assert loss_mw == pytest.approx(snapshot_flow(network).loss_mw[0], rel=1e-6)


@pytest.mark.parametrize("own_net", [True, False])
def test_every_kind_of_element_can_be_given_a_periods_power(varied_net, own_net):
    source = read_network(varied_net, Path())
    elements = source.network.elements
    factor = np.random.default_rng(0).uniform(0, 2, len(elements.node))
    period = replace(elements, p_mw=elements.p_mw * factor, q_mvar=elements.q_mvar * factor)
    net = to_pandapower(source.network, source.pandapower_json if own_net else None)
    set_element_powers(net, elements, period.p_mw, period.q_mvar)
    assert_same_voltages(replace(source.network, elements=period), runpp(net))


def test_a_built_net_keeps_ratings_and_takes_a_branch_without_impedance(net):
    net.line.loc[1, "r_ohm_per_km":"x_ohm_per_km"] = 0.0
    network = network_of(net)
    built = runpp(to_pandapower(network, None))
    assert_same_voltages(network, built)
    assert built.line.max_i_ka.tolist() == pytest.approx([0.3, 0.3])
