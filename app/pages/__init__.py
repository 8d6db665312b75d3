"""Reports and figures."""

from html import escape
from pathlib import Path
from typing import Any

from gridfront.files import write_text


def write_report(result: Any, path: Path) -> None:
    write_text(path, notebook_html(result))


def notebook_html(result: Any) -> str:
    return f"<p>{escape(repr(result))}</p>"
