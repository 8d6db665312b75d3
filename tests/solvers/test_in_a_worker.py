"""A worker gets copies of the measures, and must treat them as it would the originals."""

import cloudpickle
import numpy as np

from gridfront import load_case
from gridfront.models.measures.objectives import Objectives
from gridfront.solvers.sizing.sizer import Sizer
from gridfront.solvers.switching.floors import wiring_weights

NETWORK = {"network": {"source": "pandapower:case33bw", "min_vm_pu": 0.85}}


def sent(thing):
    return cloudpickle.loads(cloudpickle.dumps(thing))


def test_the_whole_model_is_built_from_copies():
    problem = load_case(NETWORK | {"objectives": ["cost", "loss_kw"], "dg": {"max_sites": 1, "cost_per_mw": 9}}).problem
    np.testing.assert_array_equal(sent(Sizer(problem)).whole.objectives, Sizer(problem).whole.objectives)


def test_a_switch_change_counts_in_a_copy():
    problem = load_case(NETWORK | {"objectives": ["switch_changes", "loss_kw"], "switching": {}}).problem
    assert wiring_weights(sent(Objectives(problem))).tolist() == [[0, 0], [1, 0]]
