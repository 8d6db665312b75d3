"""The built-in cases. This imports nothing heavy, so that listing them is instant."""

import tomllib
from pathlib import Path

_FOLDER = Path(__file__).resolve().parent / "builtin"
_LADDER = ("paper", "ieee33", "ieee33-seasons", "case69", "case118", "case533", "simbench-mv")


def builtin_cases() -> dict[str, str]:
    """The description of each built-in case, smallest first."""
    paths = {name: path for name in _LADDER if (path := builtin_path(name))}
    return {name: tomllib.loads(path.read_text("utf-8"))["description"] for name, path in paths.items()}


def builtin_path(name: str) -> Path | None:
    path = _FOLDER / f"{name}.toml"
    return path if name in _LADDER and path.is_file() else None
