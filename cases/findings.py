"""Collects what is wrong with a case, so that one message can report all of it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from gridfront.cases.errors import InputError


@dataclass
class Findings:
    """Errors by dotted key, and notes on what was assumed."""

    errors: list[tuple[str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def error(self, key: str, message: str) -> None:
        if (key, message) not in self.errors:
            self.errors.append((key, message))

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    @contextmanager
    def catching(self, key: str) -> Iterator[None]:
        """Record an InputError against `key` and carry on after the block."""
        try:
            yield
        except InputError as error:
            self.error(key, str(error))


def listing(items: list[object] | list[int] | list[str], most: int = 8) -> str:
    """The items for a message, cut short if there are many."""
    shown = ", ".join(map(str, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"
