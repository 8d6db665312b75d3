"""A six-bus feeder, and cases on it in which a network limit binds at the plan of least loss or EENS.

0 -- 1 -- 2 -- 3
     +--- 4 -- 5
"""

from functools import cache

import numpy as np
import pandapower as pp
import pandas as pd

from gridfront.cases.case import load_case
from gridfront.models.evaluation import Evaluator
from support.nets import add_cable

DAY = pd.DataFrame(
    {
        "hour": [0, 6, 12, 18],
        "load": [0.4, 0.7, 0.6, 1.0],
        "pv": [0.0, 0.5, 1.0, 0.1],
        "wind": [0.8, 0.3, 0.2, 0.5],
    }
)
PRICES = {
    "microgrid": {"cost_per_mw": 40, "fixed_cost": 5, "grid_forming_share": 0.3},
    "reliability": {"p_inside": 0.001, "p_outside": 0.01},
}
STORAGE = {"buses": [2, 4], "max_sites": 1, "max_site_mw": 0.5, "cost_per_mw": 130}

# The line to bus 4 is short and thick, so least loss wants the power there; its small rating forbids that.
_LINES = ((0, 1, 2.0, 0.5), (1, 2, 3.0, 0.5), (2, 3, 3.0, 0.5), (1, 4, 0.5, 0.1), (4, 5, 2.0, 0.5))
_LOADS = ((2, 0.3), (3, 0.4), (4, 0.3), (5, 0.2))

_BINDING = {
    "voltage": {
        "network.min_vm_pu": 0.9555,
        "load": {"buses": [3, 5], "max_sites": 2, "total_mw": 0.9, "max_site_mw": 0.6},
        "pv": {"buses": [2, 3, 5], "max_sites": 1, "total_mw": [0, 0.4], "cost_per_mw": 100},
    },
    "branch": {
        "load": {"buses": [3, 4], "max_sites": 2, "total_mw": 1.5},
        "pv": {"buses": [2, 3, 5], "max_sites": 1, "total_mw": [0, 0.4], "cost_per_mw": 100},
    },
    "reverse": {
        "network.max_vm_pu": 1.02,
        "pv": {
            "buses": [3, 5],
            "max_sites": 2,
            "total_mw": 2.2,
            "min_power_factor": 0.98,
            "cost_per_mw": 100,
        },
    },
}
BINDING = tuple(_BINDING)


@cache
def _feeder():
    net = pp.create_empty_network()
    pp.create_buses(net, 6, 10.0)
    pp.create_ext_grid(net, 0, 1.0)
    for start, end, length_km, max_i_ka in _LINES:
        add_cable(net, start, end, length_km=length_km, r_ohm_per_km=0.4, max_i_ka=max_i_ka)
    for bus, mw in _LOADS:
        pp.create_load(net, bus, mw, 0.3 * mw)
    return load_case({"network.source": net})


def fork_case(overrides):
    """The feeder as a snapshot with nothing planned, changed by sections or dotted keys."""
    return _feeder().with_settings(overrides)


@cache
def binding_case(limit):
    """One of BINDING: a lower voltage limit, a branch's rating, or reverse flow against an upper voltage limit."""
    return fork_case({"profiles": DAY, "storage": STORAGE} | PRICES | _BINDING[limit])


def margin(limit, plan):
    """How far the plan stays from that case's limit: zero where it binds. In pu, or as a share of the rating."""
    evaluator = Evaluator(binding_case(limit).problem)
    network, flow = evaluator.problem.network, evaluator.flow(plan)
    if limit == "branch":
        return 1.0 - evaluator.limits.loading(flow).max()
    if limit == "voltage":
        return (flow.vm_pu - network.min_vm_pu[:, None])[1:].min()
    exporting = flow.state.p[1] < 0
    return (network.max_vm_pu[:, None] - flow.vm_pu)[1:, exporting].min(initial=np.inf)
