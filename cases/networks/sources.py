"""Tell what kind of source a user has named, and read it."""

import json
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from gridfront.cases.network import Network
from gridfront.cases.networks.assemble import assemble
from gridfront.cases.networks.from_pandapower import circuit_of_net
from gridfront.cases.networks.rows import Net
from gridfront.cases.networks.stored import network_of_document


@dataclass(frozen=True, eq=False)
class Source:
    network: Network
    year: pd.DataFrame | None = None
    pandapower_json: str | None = None


def read_network(source: str | Net, folder: Path) -> Source:
    if isinstance(source, str) and not source.startswith("pandapower:"):
        return Source(network_of_document(json.loads((folder / source).read_text(encoding="utf-8"))))
    import pandapower
    import pandapower.networks

    net = getattr(pandapower.networks, source.partition(":")[2])() if isinstance(source, str) else source
    return Source(assemble(circuit_of_net(net, net.name)), None, pandapower.to_json(net))
