"""Keeps a library from importing a large package that it may never use."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any


@contextmanager
def postponed(name: str) -> Iterator[None]:
    """In the block, `import name` only finds a placeholder. The first use of that, or a later import, loads it."""
    placeholder = ModuleType(name)

    def withdraw() -> None:
        if sys.modules.get(name) is placeholder:
            del sys.modules[name]

    def from_real(attribute: str) -> Any:
        withdraw()
        return getattr(import_module(name), attribute)

    vars(placeholder)["__getattr__"] = from_real
    sys.modules.setdefault(name, placeholder)
    try:
        yield
    finally:
        withdraw()
