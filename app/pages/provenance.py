"""The end of a report: the case, and how the result was made."""

from collections.abc import Mapping
from typing import Any

from gridfront.cases.case import Case
from gridfront.pages.content import Section, Table, cell_text, counted


def case_line(case: Case) -> str:
    periods = case.problem.periods
    time = f"{counted(len(periods.day_names), 'day')} in {counted(len(periods), 'period')}"
    return f"{counted(len(case.problem.network.buses), 'bus', 'buses')}, {'a snapshot' if periods.snapshot else time}"


def about(case: Case | None, record: Mapping[str, Any]) -> Section:
    tables = []
    if case is not None:
        rows = [("name", case.name), ("description", case.settings.description), ("size", case_line(case))]
        rows += [("network", case.problem.network.name), ("hash", case.hash), *(("note", note) for note in case.notes)]
        tables.append(Table("Case", [], [row for row in rows if row[1]]))
    work = {**record.get("counts", {}), **record.get("times", {})}
    for title, values in (("Settings", record.get("settings")), ("Work", work)):
        if listed := [(key.replace("_", " "), text) for key, value in (values or {}).items() if (text := _text(value))]:
            tables.append(Table(title, [], listed))
    versions = ", ".join(f"{name} {version}" for name, version in record.get("versions", {}).items())
    return Section("How this was made", versions, tables=tables)


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key} = {_text(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_text, value))
    return "" if value is None else cell_text(value)
