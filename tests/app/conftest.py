import pytest

import gridfront
from support.binding import binding_case
from support.command import gridfront_command  # noqa: F401


@pytest.fixture(scope="session")
def small():
    """Six buses over four periods, where a voltage limit binds."""
    return binding_case("voltage")


@pytest.fixture(scope="session")
def small_file(small, tmp_path_factory):
    return small.save(tmp_path_factory.mktemp("small"))


@pytest.fixture(scope="session")
def small_run(small, tmp_path_factory):
    return gridfront.solve(small, population=12, generations=3, workers=1, out=tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="session")
def small_exact(small, tmp_path_factory):
    return gridfront.exact(small, grid=3, workers=1, out=tmp_path_factory.mktemp("exact"))
