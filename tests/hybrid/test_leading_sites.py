"""Among many candidates, every individual is offered the sites of the plan that leads in the primary objective."""

import numpy as np
import pytest

from gridfront import load_case
from gridfront.hybrid.encoding import Encoding
from gridfront.hybrid.memetic.neighbourhood import pilot_sites
from gridfront.hybrid.options import SearchOptions
from gridfront.hybrid.search import search
from gridfront.solvers.executor import InProcess

OPTIONS = SearchOptions(population=8, generations=2)


@pytest.fixture(scope="module")
def every_bus():
    settings = {f"{kind}.buses": list(range(1, 33)) for kind in ("pv", "wind", "load", "storage")}
    problem = load_case("ieee33", settings).problem
    return problem, list(search(problem, OPTIONS, InProcess()))


def test_the_first_generation_comes_near_the_proven_least_loss(every_bus):
    first = every_bus[1][0].history[0]
    assert first.evaluations == OPTIONS.population
    assert 715.0 < first.front[:, 2].min() < 730.0  # `exact` proves 715.2 to 715.7; blind sitings lose 750 to 2,500


def test_a_resumed_search_follows_the_same_sites(every_bus):
    problem, states = every_bus
    *_, resumed = search(problem, OPTIONS, InProcess(), states[0])
    np.testing.assert_array_equal(resumed.history[-1].front, states[-1].history[-1].front)


@pytest.mark.parametrize(("network", "count"), [("case12da", 0), ("case33bw", 32), ("case533mt_hi", 38)])
def test_the_pilot_is_offered_a_bounded_number_of_sites(network, count):
    problem = load_case({"network.source": f"matpower:{network}", "dg": {"max_sites": 3}}).problem
    assert len(pilot_sites(Encoding(problem))) == count
