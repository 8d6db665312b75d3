"""The sites that Ipopt is offered beside an individual's own.

One solve over a few more sites than are allowed tries all their combinations at once, and mostly uses no
more than it may keep. Storage is never widened: its site decides the zone, which is the search's to choose.
"""

from itertools import product

import numpy as np

from gridfront.hybrid.encoding import Encoding
from gridfront.models.data.arrays import Floats
from gridfront.models.devices import DEVICES
from gridfront.models.schedule import Site

_OFFERED = 13  # of a kind, with its own; Ipopt's time grows with the square of this
_PILOTED = 40  # of a kind, at most
_SURVEY_SHARE = 0.85  # of the first generation, at most
_NEAR_SHARE = 0.5  # of the additions are the nearest to its own sites; the rest are drawn at random


def more_sites(
    encoding: Encoding, sites: tuple[Site, ...], rng: np.random.Generator, leading: tuple[Site, ...] = ()
) -> tuple[Site, ...]:
    """`leading` are those of a good plan. Among many candidates, chance would seldom offer them together."""
    offered: list[Site] = []
    for kind, technology in encoding.technologies.items():
        buses = technology.buses
        if DEVICES[kind].heads_island or technology.max_sites >= len(buses):
            continue
        own = [buses.index(bus) for site_kind, bus in sites if site_kind == kind]
        count = max(_OFFERED - len(own), len(own))
        if len(buses) > _OFFERED:  # a few near sites lead downhill; many would wash out the individual's own
            count = int(rng.integers(len(own), count + 1))
        by_nearness = [k for k in dict.fromkeys(encoding.nearest[kind][own].T.ravel().tolist()) if k not in own]
        near = by_nearness[: round(_NEAR_SHARE * count)]
        others = [k for k in rng.permutation(len(buses)).tolist() if k not in own and k not in near]
        offered += [(kind, buses[k]) for k in (near + others)[:count]]
        offered += [site for site in leading if site[0] == kind and site not in (*sites, *offered)]
    return tuple(offered)


def pilot_sites(encoding: Encoding) -> tuple[Site, ...]:
    """Candidates all over the network, for one wide sizing. None where every individual can be offered them all."""
    listed = {kind: t.buses for kind, t in encoding.technologies.items() if not DEVICES[kind].heads_island}
    if all(len(buses) <= max(_OFFERED, encoding.technologies[kind].max_sites) for kind, buses in listed.items()):
        return ()
    return tuple((kind, bus) for kind, buses in listed.items() for bus in buses[:: len(buses) // _PILOTED + 1])


def surveyed(encoding: Encoding, genomes: Floats, objectives: int, rng: np.random.Generator) -> list[int | None]:
    """Spread a first generation over the storage sites, in place. Returns the one objective of each, if it has one.

    The storage site decides most, so each gets its own payoff table as far as the population goes; so does no site.
    """
    kind = next((kind for kind in encoding.technologies if DEVICES[kind].heads_island), None)
    if kind is None or objectives == 1:
        return [None if k % 4 else k // 4 % objectives for k in range(len(genomes))]
    technology, tables = encoding.technologies[kind], int(_SURVEY_SHARE * len(genomes)) // objectives
    count = min(len(technology.buses), max(tables - 1, 0))
    places = [None, *((np.arange(count) + rng.random()) * len(technology.buses) / max(count, 1)).astype(int).tolist()]
    asked = list(product(places, range(objectives)))[: len(genomes)]
    for x, (place, _) in zip(genomes, asked, strict=False):
        genes, configuration = encoding.genes(x), encoding.configuration(x)
        if place is None:
            genes[kind].sizes_mw[:] = [0.0] * technology.max_sites
        else:
            genes[kind].places[0], genes[kind].sizes_mw[0] = place, max(technology.site_mw)
        x[:] = encoding.rewritten(x, genes, configuration)
    return [objective for _, objective in asked] + [None] * (len(genomes) - len(asked))
