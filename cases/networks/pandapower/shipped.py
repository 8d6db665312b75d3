"""Nets that pandapower ships as files. Reading one spares its import, which takes longer than evaluating a plan."""

import json
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from gridfront.cases.networks.pandapower.json_file import entries_of_document
from gridfront.cases.networks.rows import Net

_FILES = {"case33bw": "networks/power_system_test_case_jsons/case33bw.json"}
_FORMAT = "3."  # whose buses, lines and loads need no conversion


def shipped_net(name: str) -> tuple[Net, str] | None:
    """The tables and the JSON of the net that the builder of that name returns. None if it takes the builder."""
    spec = find_spec("pandapower")
    if name not in _FILES or spec is None or spec.origin is None:
        return None
    try:
        document = json.loads((Path(spec.origin).parent / _FILES[name]).read_text(encoding="utf-8"))
        if not document["_object"]["format_version"].startswith(_FORMAT):
            return None
        for entry in document["_object"].values():
            if isinstance(entry, dict) and entry.get("_class") == "DataFrame":
                entry["_object"] = json.dumps(_sorted(json.loads(entry["_object"])))
    except (OSError, KeyError, TypeError):  # another release keeps it in another way
        return None
    return entries_of_document(document)[0], json.dumps(document)


def _sorted(table: dict[str, Any]) -> dict[str, Any]:
    order = sorted(range(len(table["index"])), key=table["index"].__getitem__)
    return table | {part: [table[part][k] for k in order] for part in ("index", "data")}
