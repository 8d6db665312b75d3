import copy

import pytest

from support.nets import random_net, small_net


@pytest.fixture(scope="session")
def _originals():
    """Copying a net takes a fraction of the time that building one does."""
    return {"small": small_net(), "varied": random_net(0)}


@pytest.fixture
def net(_originals):
    return copy.deepcopy(_originals["small"])


@pytest.fixture
def varied_net(_originals):
    return copy.deepcopy(_originals["varied"])
