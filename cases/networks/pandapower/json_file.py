"""Load pandapower's JSON as plain data.

pandapower's own loader imports any module that a file names, and reads any other file that it points to.
It is never called. This one builds tables, numbers and containers, and leaves every other object out.
"""

import copy
import json
import re
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from gridfront.cases.networks.limits import check_bus_count
from gridfront.cases.networks.pandapower.versions import upgrade
from gridfront.cases.networks.rows import FLAGS, NUMERIC_DTYPE, NamedValues, Net, with_dtype
from gridfront.models.data.errors import InputError
from gridfront.models.data.findings import listing

_CONTAINERS: dict[str, Any] = {"tuple": tuple, "set": set, "frozenset": frozenset, "array": np.array}
_SETTINGS = ("name", "version", "f_hz", "sn_kva", "user_pf_options")
_REMEDY = "Save the net again with pandapower.to_json."


def parse_json(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid JSON ({error}). Is it complete? {_REMEDY}") from error


def net_of_document(document: Any) -> tuple[Net, list[str]]:
    """The net, and notes on what was left out."""
    entries, notes = entries_of_document(document)
    return net_of_entries(entries), notes


def entries_of_document(document: Any) -> tuple[dict[str, Any], list[str]]:
    """Its tables and settings as they were saved, and notes on what was left out."""
    decoder = _Decoder()
    try:
        entries = decoder.value(document)
        if isinstance(entries, dict) and isinstance(entries.get("bus"), dict) and "vn_kv" in entries["bus"]:
            entries = _from_plain_tables(entries)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"it is damaged ({type(error).__name__}: {error}). {_REMEDY}") from error
    if not isinstance(entries, dict) or not isinstance(entries.get("bus"), pd.DataFrame):
        raise InputError(f"it is neither a pandapower net nor a Gridfront network. {_REMEDY}")
    skipped = sorted(decoder.skipped)
    notes = [f"Not loaded, as they are program objects: {listing(skipped)}."] if skipped else []
    return entries, notes


def _from_plain_tables(entries: dict[str, Any]) -> dict[str, Any]:
    """Before version 1.6, a file had each table as a dictionary of columns, and its settings as one more."""
    settings = entries.get("parameters", {}).get("parameter", {})
    tables = {
        name: _numbered(pd.DataFrame(columns, dtype=object)).infer_objects()
        for name, columns in entries.items()
        if isinstance(_template().get(name), pd.DataFrame) and isinstance(columns, dict)
    }
    return {name: entries[name] for name in _SETTINGS if name in entries} | settings | tables


def _numbered(frame: pd.DataFrame) -> pd.DataFrame:
    if all(re.fullmatch(r"-?[0-9]+", str(label)) for label in frame.index):
        frame.index = frame.index.astype(np.int64)
    return frame


def holds_objects(name: str, table: pd.DataFrame) -> bool:
    """Controllers, characteristics and the like. Up to version 2.1 a controller's column had another name."""
    return name == "controller" or ("object" in table.columns and not isinstance(_template().get(name), pd.DataFrame))


def net_of_entries(entries: dict[str, Any]) -> Net:
    """A net in the installed pandapower's format, from tables and settings of that or an older one."""
    check_bus_count(len(entries["bus"]))
    net = empty_net()
    for name, value in entries.items():
        if isinstance(net.get(name), pd.DataFrame) and not isinstance(value, pd.DataFrame):
            raise InputError(f"'{name}' is not a table. {_REMEDY}")
        if isinstance(value, pd.DataFrame) and holds_objects(name, value):
            value = net.get(name, value.iloc[:0])  # their objects were not built
        if not name.startswith("_"):
            net[name] = value
    net["f_hz"], net["sn_mva"] = (NamedValues("the net", net).positive(name) for name in ("f_hz", "sn_mva"))
    if "version" in entries and "format_version" not in entries:
        net["format_version"] = entries["version"]
    upgrade(net, _template())
    return net


def empty_net() -> Net:
    """pandapower takes ten times as long to build one as to copy one."""
    return copy.deepcopy(_template())


@cache
def _template() -> Net:
    import pandapower

    return pandapower.create_empty_network()


def json_of_net(net: Net) -> str:
    """The net without results or time series, which can be a hundred times its size."""
    import pandapower

    slim = copy.copy(net)
    for name, value in net.items():
        if name.startswith("res_") and isinstance(value, pd.DataFrame):
            slim[name] = value.iloc[:0]
    slim.pop("profiles", None)
    slim["converged"] = slim["OPF_converged"] = False
    try:
        return pandapower.to_json(slim, indent=None)
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"pandapower cannot save this net ({error}). Remove what it names.") from error


def _typed(frame: pd.DataFrame, name: str, dtype: str | None) -> Any:
    if dtype is None:
        return frame[name].infer_objects()
    if len(frame):
        return with_dtype(frame[name], dtype)
    # Most of a net's tables are empty, and checking their columns would take most of the time.
    is_plain = dtype in ("bool", "boolean") or NUMERIC_DTYPE.fullmatch(dtype)
    return pd.array([], dtype=dtype if is_plain else object)


class _Decoder:
    def __init__(self) -> None:
        self.skipped: set[str] = set()

    def value(self, item: Any) -> Any:
        if isinstance(item, list):
            return [self.value(part) for part in item]
        if not isinstance(item, dict):
            return item
        if "_module" in item and "_class" in item:
            return self.signed(item)
        return {key: self.value(part) for key, part in item.items()}

    def signed(self, item: dict[str, Any]) -> Any:
        package, kind, content = item["_module"].partition(".")[0], item["_class"], item.get("_object", "")
        if (package, kind) == ("pandapower", "pandapowerNet"):
            return self.value(json.loads(content) if isinstance(content, str) else content)
        if (package, kind) == ("pandas", "DataFrame"):
            return self.table(item)
        if package in ("numpy", "builtins"):
            if kind in _CONTAINERS:
                return _CONTAINERS[kind](self.value(content))
            if kind in ("bool", "bool_"):
                return FLAGS[str(content).lower()]
            if NUMERIC_DTYPE.fullmatch(kind):
                return float(content) if kind.startswith("float") else int(content)
        self.skipped.add(f"{item['_module']}.{kind}"[:100])
        return None

    def table(self, item: dict[str, Any]) -> pd.DataFrame:
        content = json.loads(item["_object"])
        if item.get("orient") == "split":
            has_objects = item["_object"].count("{") > 1  # few tables do, and visiting every cell is slow
            cells = self.value(content["data"]) if has_objects else content["data"]
            frame = pd.DataFrame(cells, content["index"], content["columns"], dtype=object)
        else:
            frame = pd.DataFrame(self.value(content), dtype=object)
        frame = _numbered(frame)
        if not frame.columns.is_unique:
            raise ValueError(f"two columns are named '{frame.columns[frame.columns.duplicated()][0]}'")
        dtypes = item["dtype"] if isinstance(item.get("dtype"), dict) else {}
        columns = {name: _typed(frame, name, dtypes.get(name)) for name in frame.columns}
        frame = pd.DataFrame(columns, frame.index)
        if "geo" in frame.columns:
            frame["geo"] = [json.dumps(geo) if isinstance(geo, dict) else geo for geo in frame["geo"]]
        return frame.rename_axis(item.get("index_name"))
