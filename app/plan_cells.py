"""The plan, kind and bus columns, which tables of units and of schedules share."""

import re

import numpy as np

from gridfront.cases.arrays import Bools
from gridfront.cases.errors import InputError
from gridfront.cases.problem import KINDS, Problem
from gridfront.cases.spelling import suggestion
from gridfront.cases.tables import Table
from gridfront.studies.claims import Name

_OTHER_NAMES = {"solar": "pv", "wt": "wind", "ess": "storage", "bess": "storage", "battery": "storage"}


def plan_names(table: Table) -> list[Name]:
    """A table with no plan column is one plan, number 0."""
    if "plan" not in table.columns:
        for column in table.columns:
            if suggestion(column, ["plan"]) or column in ("solution", "individual", "scheme"):
                raise InputError(
                    f"{table.name} has a column '{column}' but none named 'plan'. Rename it, or remove it."
                )
        return [0] * len(table)
    names = table.text("plan")
    if "" in names:
        raise InputError(f"{table.place(names.index(''))}: plan has no value. Name the plan on each of its rows.")
    return [int(name) if re.fullmatch(r"0|-?[1-9]\d{0,17}", name, re.ASCII) else name for name in names]


def kinds(table: Table, allowed: tuple[str, ...] = KINDS) -> list[str]:
    written = table.text("kind")
    meant = {text: _OTHER_NAMES.get(text.lower(), text.lower()) for text in dict.fromkeys(written)}
    for text, kind in meant.items():
        if kind not in allowed:
            raise InputError(
                f"{table.place(written.index(text))}: kind '{text[:40]}' is unknown.{suggestion(text, allowed)} "
                f"Use one of: {', '.join(allowed)}."
            )
    return [meant[text] for text in written]


def buses(table: Table, problem: Problem, needed: Bools) -> list[int]:
    """Only the `needed` rows must name a bus of the network."""
    numbers, known = table.numbers("bus"), problem.network.buses
    for row in np.flatnonzero(needed & ~np.isin(numbers, known))[:1]:
        raise InputError(
            f"{table.place(row)}: the network has no energised bus {numbers[row]:.10g}. Use the source's own "
            f"numbers, which run from {known.min()} to {known.max()} (pandapower counts from 0, MATPOWER from 1)."
        )
    return [int(number) for number in numbers]
