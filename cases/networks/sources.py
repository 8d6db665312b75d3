"""Tell what kind of source a user has named, and read it."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import pandas as pd

from gridfront.cases.casefile.network_settings import TABLE_KEYS, TableSettings
from gridfront.cases.networks import stored
from gridfront.cases.networks.assemble import assemble
from gridfront.cases.networks.cache import cached
from gridfront.cases.networks.limits import MAX_FILE_MB, MAX_SCRIPT_MB
from gridfront.cases.networks.matpower.package import packaged_network
from gridfront.cases.networks.matpower.reader import circuit_of_case
from gridfront.cases.networks.pandapower.builders import build_named_net
from gridfront.cases.networks.pandapower.json_file import json_of_net, net_of_document, parse_json
from gridfront.cases.networks.pandapower.reader import circuit_of_net
from gridfront.cases.networks.pandapower.shipped import shipped_net
from gridfront.cases.networks.pandapower.simbench_year import simbench_net, with_year
from gridfront.cases.networks.pandapower.workbook import is_pandapower_workbook, net_of_workbook, sheet_names
from gridfront.cases.networks.rows import Net
from gridfront.cases.networks.tabular.files import tables_of_file, with_loads
from gridfront.cases.networks.tabular.matrices import is_bare_numbers, matrices_of, tables_of_matrices
from gridfront.cases.networks.tabular.reader import Tables, network_of_tables
from gridfront.cases.tables.decoding import decode_noted, read_bytes
from gridfront.models.data.errors import InputError
from gridfront.models.data.findings import listing
from gridfront.models.data.network import Network
from gridfront.models.data.spelling import suggestion

_PICKLES = (".p", ".pkl", ".pickle")
_SUFFIXES = (".json", ".xlsx", ".xlsm", ".xls", ".m", ".mat", ".csv", ".tsv", ".txt", ".dat", ".md")
_CHOICES = (
    "Give pandapower:NAME, matpower:NAME, simbench:CODE, a pandapower .json or .xlsx file, a MATPOWER .m or .mat "
    "file, or a table of lines in a .csv, .txt, .xlsx or .m file."
)
_OPENDSS = (
    "is an OpenDSS script, which is not read. Write its balanced equivalent as a CSV table with the columns from, to, "
    "r_ohm, x_ohm (r1 and x1 times each line's length), p_kw and q_kvar (the load of all phases at the 'to' bus). "
    "Name that as the source, and set base_kv to the circuit's basekv."
)


@dataclass(frozen=True, eq=False)
class Source:
    """A network, and what else its source brings.

    `year` has the columns "load", "pv" and "wind", for planned units, and one for each further series that
    the network's elements name. Its index is local clock time, which skips an hour and repeats one.
    """

    network: Network
    year: pd.DataFrame | None = None
    pandapower_json: str | None = None  # the user's own net, for `to_pandapower`


def read_network(
    source: str | Path | Net, folder: Path, settings: TableSettings | None = None, meshed: bool = False
) -> Source:
    """Read a named network, a file relative to `folder`, or a pandapower net, which is left unchanged.

    If it may be `meshed`, the branches that close its loops become ties.
    """
    settings = settings or TableSettings()
    found = _read(source, Path(folder), settings, meshed)
    if isinstance(found, Tables):
        if settings.loads:
            found = with_loads(found, _path(settings.loads.replace("\\", "/"), Path(folder)), settings)
        return Source(network_of_tables(found, settings, meshed))
    given = settings.model_dump(include=set(TABLE_KEYS), exclude_defaults=True)
    if given.get("base_kv") in found.network.vn_kv.tolist():
        del given["base_kv"]
    if given:
        raise InputError(
            f"this source is no table of lines, and states its own units and switches. Remove {listing([*given])}."
        )
    return found


def _read(source: str | Path | Net, folder: Path, settings: TableSettings, meshed: bool) -> Source | Tables:
    if isinstance(source, Mapping) and isinstance(source.get("bus"), pd.DataFrame):
        with _naming("the pandapower net"):
            return _of_net(source, "network", meshed)
    if not isinstance(source, str | Path):
        raise InputError(f"A {type(source).__name__} is not a network or a pandapower net. {_CHOICES}")
    scheme, colon, name = (part.strip() for part in str(source).partition(":"))
    if colon and scheme.lower() in _NAMED:
        with _naming(str(source)):
            return _NAMED[scheme.lower()](name, meshed)
    path = _path(source, folder)
    if colon and re.fullmatch(r"\w\w+", scheme) and path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{source}: '{scheme}' is not a kind of source.{suggestion(scheme, _NAMED)} {_CHOICES}")
    return _read_file(path, settings, meshed)


def _path(given: str | Path, folder: Path) -> Path:
    return folder / (Path(given).expanduser() if str(given).startswith(("~/", "~\\")) else given)


@contextmanager
def _naming(label: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{label}: {error}") from error.__cause__
    except (OverflowError, ZeroDivisionError) as error:
        raise InputError(f"{label}: some values are too large or small to use. Check their units.") from error


def _read_file(path: Path, settings: TableSettings, meshed: bool) -> Source | Tables:
    suffix = path.suffix.lower()
    if suffix in _PICKLES:
        raise InputError(
            f"{path} is a pickle, and opening one can run any code. If you trust it, convert it with "
            "pandapower.to_json(pandapower.from_pickle(FILE), 'net.json')."
        )
    if suffix == ".dss":
        raise InputError(f"{path} {_OPENDSS}")
    if suffix not in _SUFFIXES:
        raise InputError(f"{path} is not a kind of network file that is read. {_CHOICES}")
    content = read_bytes(path, (MAX_SCRIPT_MB if suffix == ".m" else MAX_FILE_MB) * 10**6)
    if suffix in (".m", ".mat") and not is_bare_numbers(path, content):
        with _naming(str(path)):
            matrices = matrices_of(path, content)
            if matrices.case is not None:
                return Source(assemble(circuit_of_case(matrices.case, path.stem), meshed))
        return tables_of_matrices(path, matrices, settings)
    if suffix == ".json" or (suffix == ".xlsx" and is_pandapower_workbook(content)):
        with _naming(str(path)):
            return (_of_json if suffix == ".json" else _of_workbook)(content, path.stem, meshed)
    if re.search(rb"(?im)^[ \t]*new[ \t]+\"?(?:object=)?(?:circuit|line)\.", content[:100_000]):
        raise InputError(f"{path} {_OPENDSS}")
    return tables_of_file(path, sheet_names(content), settings)


def _of_net(net: Net, name: str, meshed: bool, notes: Sequence[str] = ()) -> Source:
    own_name = net.get("name")
    circuit = circuit_of_net(net, own_name if isinstance(own_name, str) and own_name else name)
    circuit.notes += notes
    if isinstance(net.get("profiles"), dict):
        circuit.notes.append("net.profiles is not used. Name a SimBench grid as simbench:CODE for its year.")
    return Source(assemble(circuit, meshed), None, json_of_net(net))


def _of_json(content: bytes, name: str, meshed: bool) -> Source:
    text, guesses = decode_noted(content, f"{name}.json")
    document = parse_json(text)
    if isinstance(document, dict) and document.get("kind") == stored.KIND:
        network = stored.network_of_document(document)
        if not meshed and (loops := [tie.name for tie in network.ties if tie.closed]):
            raise InputError(f"the network is not radial, as a loop is closed by {listing(loops)}. Add [switching].")
        return Source(network)
    net, notes = net_of_document(document)
    return _of_net(net, name, meshed, [*guesses, *notes])


def _of_workbook(content: bytes, name: str, meshed: bool) -> Source:
    net, notes = net_of_workbook(content)
    return _of_net(net, name, meshed, notes)


def _of_simbench(code: str, meshed: bool) -> Source:
    net = simbench_net(code)
    network, year = with_year(assemble(circuit_of_net(net, code), meshed), net)
    return Source(network, year, json_of_net(net))


@lru_cache(maxsize=4)
def _of_builder(call: str, meshed: bool) -> Source:
    """Building takes a second or more, and always gives the same net."""

    def build() -> tuple[Network, str]:
        if shipped := shipped_net(call):
            return assemble(circuit_of_net(shipped[0], call), meshed), shipped[1]
        source = _of_net(build_named_net(call), call, meshed)
        return replace(source.network, name=call), str(source.pandapower_json)

    network, net_json = cached(f"{call} {meshed}", build)
    return Source(network, None, net_json)


_NAMED: dict[str, Callable[[str, bool], Source]] = {
    "pandapower": _of_builder,
    "matpower": lambda name, meshed: Source(packaged_network(name, meshed)),
    "simbench": _of_simbench,
}
