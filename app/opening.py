"""Opening results again."""

from importlib import import_module
from pathlib import Path
from typing import Any

from gridfront import folders
from gridfront.cases.errors import InputError
from gridfront.files import reading

_READERS = {
    "solve": ("run_folder", "read_run"),
    "exact": ("run_folder", "read_run"),
    "validate": ("validation_folder", "read_validation"),
    "benchmark": ("benchmark_result", "read_benchmark"),
    "study": ("study_result", "read_study"),
}


def open_run(folder: str | Path) -> Any:
    """The result in a folder, as the verb that wrote it returned it. A killed run opens at its last checkpoint."""
    folder = Path(folder).expanduser()
    command = folders.read_record(folder)["command"]
    if command not in _READERS:
        raise InputError(f"{folder} was written by `{command}`, which has no report. Read its tables directly.")
    module, reader = _READERS[command]
    with reading(folder / folders.RECORD):
        return getattr(import_module(f"gridfront.{module}"), reader)(folder)


def report(result: Any, out: str | Path | None = None) -> Path:
    """Write the report of a result or its folder, to `out` or into that folder. Returns the page's path."""
    from gridfront.pages import write_report

    result = open_run(result) if isinstance(result, str | Path) else result
    folder = Path(out).expanduser() if out is not None else result.folder
    if folder is None:
        raise InputError("This result has no folder. Say where the report goes, with `out`.")
    folder.mkdir(parents=True, exist_ok=True)
    write_report(result, folder / folders.REPORT)
    return Path(folder / folders.REPORT)
