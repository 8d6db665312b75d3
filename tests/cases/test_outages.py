import numpy as np
import pandapower as pp
import pytest
from numpy.testing import assert_allclose

from gridfront.cases.case import Case, load_case
from support.small_cases import feeder, refusal

LINES = {
    "model": "lines",
    "failures_per_km_year": 0.1,
    "failures_per_branch_year": 0.02,
    "repair_hours": 6,
    "switching_hours": 0.5,
    "transformer_failures_per_year": 0.03,
    "transformer_repair_hours": 40,
    "supply_unavailability": 1e-4,
    "storage_availability": 0.9,
    "branches": {"line 3": {"failures_per_year": 2.0, "repair_hours": 11}},
}


def random_net(seed):
    """Two supplies, one above a transformer, with more transformers inside the feeders."""
    random, net = np.random.default_rng(seed), pp.create_empty_network()
    high, low, other = (pp.create_bus(net, kv) for kv in (110, 20, 20))
    pp.create_ext_grid(net, high)
    pp.create_ext_grid(net, other)
    pp.create_transformer(net, high, low, "25 MVA 110/20 kV")
    medium = [low, other]
    for step in range(14):
        medium.append(pp.create_bus(net, 20))
        start = low if step < 2 else random.choice(medium[:-1])
        pp.create_line(net, start, medium[-1], random.uniform(0.2, 3), "NA2XS2Y 1x95 RM/25 12/20 kV")
    for bus in (low, *random.choice(medium[2:], 2)):
        pp.create_transformer(net, bus, pp.create_bus(net, 0.4), "0.4 MVA 20/0.4 kV")
    return net


def enumerate_faults(net):
    """Each bus's unavailability and saving, fault by fault, from the net's own tables."""
    feeding = {}
    for row in net.line.itertuples():
        failure = (2.0, 11) if row.Index == 3 else (0.1 * row.length_km + 0.02, 6)
        feeding[row.to_bus] = (row.from_bus, True, *failure)
    feeding |= {row.lv_bus: (row.hv_bus, False, 0.03, 40) for row in net.trafo.itertuples()}

    def path(bus):
        return [*path(feeding[bus][0]), bus] if bus in feeding else []

    def feeder_of(bus):
        return next((below for below in path(bus) if feeding[below][1]), None)

    for bus in net.bus.index:
        total = outside = 1e-4
        for fault, (_, _, rate, repair_h) in feeding.items():
            same_feeder = feeder_of(bus) is not None and feeder_of(bus) == feeder_of(fault)
            hours = repair_h if fault in path(bus) else 0.5 * same_feeder
            total += rate * hours / 8760
            outside += rate * hours / 8760 * (bus not in path(fault)[:-1])
        yield bus, total, 0.9 * outside


@pytest.mark.parametrize("seed", range(4))
def test_line_failures_match_an_enumeration_of_the_faults(seed):
    net = random_net(seed)
    problem = Case.from_pandapower(net, reliability=LINES).problem
    buses, unavailability, saving = zip(*enumerate_faults(net), strict=True)
    nodes = [problem.network.node_of[bus] for bus in buses]
    assert_allclose(problem.outages.unavailability[nodes], unavailability, rtol=1e-12)
    assert_allclose(problem.outages.saving[nodes], saving, rtol=1e-12)


def test_probabilities_by_their_parts():
    parts = {
        "p_line_inside": 0.001,
        "p_line_outside": 0.004,
        "p_storage": 0.1,
        "p_island": 0.003,
        "p_system": 0.06,
    }
    outages = feeder().with_settings({"reliability": parts}).problem.outages
    assert_allclose(outages.unavailability, 0.01)
    assert_allclose(outages.saving, 0.01 - 0.0013)


def test_no_section_means_no_shortage():
    assert not feeder().problem.outages.unavailability.any()


@pytest.mark.parametrize(
    ("section", "cause"),
    [
        ({"p_inside": 0.02, "p_outside": 0.01}, "above p_outside"),
        ({"p_inside": 0.001}, "p_outside (as overridden): is missing"),
        ({"p_inside": 0.001, "p_line_inside": 0.001, "p_outside": 0.01}, "Keep one form"),
        ({"failures_per_km_year": 0.1}, 'belongs to model = "lines"'),
        ({"model": "lines"}, "needs a rate"),
        ({"model": "lines", "branches": {"line4": {"failures_per_year": 1}}}, "Did you mean 'line 4'?"),
        ({"model": "lines", "failures_per_branch_year": 1000}, "longer than the year"),
    ],
)
def test_slips_in_reliability(section, cause):
    assert cause in refusal(feeder().with_settings, {"reliability": section})


def test_a_rate_per_km_needs_lengths():
    overrides = {"reliability": {"model": "lines", "failures_per_km_year": 0.1}}
    assert "Give failures_per_branch_year" in refusal(load_case, "case69", overrides)
