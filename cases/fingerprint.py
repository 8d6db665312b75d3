"""A hash of the numbers that define a problem."""

import hashlib
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from gridfront.cases.problem import Problem

# Labels and drawing positions change no result. The elements and their series count through the baseline.
_IGNORED = {"name", "notes", "position", "branch_name", "day_names", "rules", "elements", "series"}


def fingerprint(problem: Problem) -> str:
    digest = hashlib.sha256()
    series = {name: problem.periods.series[name] for name in problem.technologies if name != "storage"}
    for chunk in _chunks((problem, series)):
        digest.update(len(chunk).to_bytes(8, "little") + chunk)
    return digest.hexdigest()[:16]


def _chunks(value: Any) -> Iterator[bytes]:
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
        value = {name: item for name, item in value.items() if name not in _IGNORED}
    if isinstance(value, dict):
        value = sorted(value.items())
    if isinstance(value, list | tuple):
        yield f"[{len(value)}".encode()
        for item in value:
            yield from _chunks(item)
    else:
        yield value.encode() if isinstance(value, str) else _rounded(np.asarray(value))


def _rounded(array: np.ndarray) -> bytes:
    """Single precision hides the last bits, in which machines and libraries differ.

    Rounding to decimal places would not: decimal input lands exactly on their ties.
    """
    if array.dtype.kind != "f":
        return array.astype("<i8").tobytes()
    with np.errstate(over="ignore"):
        return np.where(np.abs(array) > 1e-13, array, 0.0).astype("<f4").tobytes()
