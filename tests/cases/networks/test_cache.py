"""A network from the cache is the one that pandapower builds."""

import pandapower.networks
import pandas as pd
import pytest

from gridfront.cases.networks import cache, sources, stored
from gridfront.cases.networks.pandapower.export import to_pandapower


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "FOLDER", tmp_path / "cache")

    def read(call="simple_mv_open_ring_net"):
        source = sources._of_builder.__wrapped__(call, False)
        return stored.document_of(source.network), source.pandapower_json

    return read


def test_the_second_reading_builds_nothing_and_is_the_same(read, monkeypatch):
    built = read()
    monkeypatch.setattr(sources, "build_named_net", None)
    assert read() == built
    with pytest.raises(TypeError):
        read("create_cigre_network_mv")
    monkeypatch.setattr(cache, "version", lambda _: "another")
    with pytest.raises(TypeError):
        read()


def test_a_damaged_entry_is_built_again(read):
    built = read()
    (entry,) = cache.FOLDER.iterdir()
    entry.write_text(entry.read_text().replace("20.0", "21.0"))
    assert read() == built


def test_a_folder_that_cannot_be_written_is_no_fault(read):
    cache.FOLDER.write_text("a file is in the way")
    assert len(read()[0]["buses"]) == 7


@pytest.mark.parametrize("meshed", [False, True])
def test_a_shipped_file_gives_what_its_builder_does(tmp_path, monkeypatch, meshed):
    monkeypatch.setattr(cache, "FOLDER", tmp_path)
    monkeypatch.setattr(sources, "build_named_net", None)
    built = sources.read_network(pandapower.networks.case33bw(), tmp_path, meshed=meshed)
    shipped = sources._of_builder.__wrapped__("case33bw", meshed)
    assert stored.document_of(shipped.network) == stored.document_of(built.network)
    ours, theirs = (to_pandapower(source.network, source.pandapower_json) for source in (shipped, built))
    for table in ("bus", "line", "load", "ext_grid", "res_bus"):
        pd.testing.assert_frame_equal(ours[table], theirs[table])
