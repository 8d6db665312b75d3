"""The built-in cases. This imports nothing heavy, so that listing them is instant."""

import tomllib
from pathlib import Path

_FOLDER = Path(__file__).resolve().parent / "builtin"
_LADDER = ("paper", "ieee33", "ieee33-seasons", "case69", "case118", "case533", "simbench-mv")
_PATHS = {name: _FOLDER / f"{name}.toml" for name in _LADDER}


def builtin_cases() -> dict[str, str]:
    """The description of each built-in case, smallest first."""
    return {name: tomllib.loads(path.read_text("utf-8"))["description"] for name, path in _PATHS.items()}


def builtin_path(name: str) -> Path | None:
    return _PATHS.get(name)
