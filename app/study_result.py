"""The result of `study`, and its folder.

`Study.table` has a row for each variant of the case. A number that a row lacks is NaN, and a text is empty.

Every study:
    plan                    the row's number, from 0, under which `plans` and `schedule` list its units
    variant                 a short label: "scheme 1", "110", "bus 10", "S3"
    description             the same in words
    status                  "optimal" (proven within the gap asked for), "feasible" (no such proof),
                            "infeasible", "unsolved" (no plan and no proof in the time), or "skipped" (the case
                            lacks what the variant needs, or refuses its keys)
    cost, eens_mwh, loss_mwh
    min_vm_pu, max_vm_pu
    pv_mw, wind_mw, load_mw, storage_mw     what the plan builds
    storage_buses           as text, such as "5" or "5 23"
    microgrid_mw            the capacity of all zones, on which their cost is charged
    load_inside_mw, dg_inside_mw, load_outside_mw, dg_outside_mw    planned load and PV + wind, by the zones
    changes                 the keys that the variant changes, as --set takes them, parted by "; "
    note                    why a row has no plan, or what its plan violates

`schemes`, `sweep` and `storage-bus`, which optimise:
    score                   the weighted mean of the three memberships: 1 at the ideal point, 0 at the nadir
    gap                     proven: no plan of the variant scores more than score + gap
    loss_gap                proven: no plan of no more cost and EENS loses less by more than this share

`sweep` adds `value`, of the key in `record["settings"]["key"]`; it is text unless all values are numbers.
`storage-bus` adds `bus`, which is NaN in the first row, where storage may stand at any candidate.
`operating-points` keeps one plan, and adds:
    irradiance_scale, temperature_c, wind_speed_scale       the row's [weather]
    dispatch                "optimal", "realtime" or "fixed"
    eens_change, loss_change    against S0, as shares

`record` is run.json. `record["study"]` is the name, `record["title"]` a heading, `record["notes"]` a list of
sentences, and `record["ranges"]` the `ideal` and `nadir` by objective on which scores are measured, or None.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from gridfront import folders
from gridfront.cases.case import Case
from gridfront.cases.errors import InputError
from gridfront.files import reading, write_csv
from gridfront.folders import CASE, REPORT

TABLE, PLANS, SCHEDULE = "study.csv", "plans.csv", "schedule.csv"
STUDY_FILES = (CASE, TABLE, PLANS, SCHEDULE, REPORT)
_TEXTS = ("variant", "description", "status", "storage_buses", "changes", "note", "dispatch")


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Variants of one case, side by side. The module's docstring lists the columns of `table`."""

    case: Case  # as given, before any variant's changes
    record: dict[str, Any]  # what run.json holds
    table: pd.DataFrame
    plans: pd.DataFrame  # plan, kind, bus, mw
    schedule: pd.DataFrame  # as a run's
    folder: Path | None = None

    @property
    def name(self) -> str:
        """ "schemes", "sweep", "operating-points" or "storage-bus"."""
        return str(self.record["study"])

    @property
    def status(self) -> str:
        """ "complete", "partial" (at a time limit), "infeasible" (in every row) or "interrupted"."""
        return str(self.record["status"])

    @property
    def notes(self) -> list[str]:
        return list(self.record["notes"])

    def save(self, out: str | Path, *, overwrite: bool = False) -> Path:
        """Write a folder that `open_run` opens again."""
        with folders.claimed(out, STUDY_FILES, overwrite=overwrite) as folder:
            write_study(self, folder)
        return folder

    def __repr__(self) -> str:
        return f"<Study: {self.name} of {self.case.name}, {len(self.table)} rows, {self.status}>"

    def _repr_html_(self) -> str:
        from gridfront.pages import notebook_html

        return notebook_html(self)


def write_study(study: Study, folder: Path) -> None:
    """Into a folder that is claimed already."""
    from gridfront.pages import write_report

    folders.begin(folder, study.record, study.case)
    for name, table in ((TABLE, study.table), (PLANS, study.plans), (SCHEDULE, study.schedule)):
        write_csv(folder / name, table)
    folders.write_record(folder, study.record)
    write_report(study, folder / REPORT)


def read_study(folder: str | Path) -> Study:
    folder = Path(folder).expanduser()
    record = folders.read_record(folder)
    if record["command"] != "study":
        raise InputError(f"{folder} holds the result of `{record['command']}`. Give a folder of `study`.")
    if record["status"] == "running":
        raise InputError(f"{folder} holds a study that stopped before its tables were written. Run it again.")
    table, plans, schedule = (_read_table(folder / name) for name in (TABLE, PLANS, SCHEDULE))
    return Study(folders.stored_case(folder, record), record, table, plans, schedule, folder)


def _read_table(path: Path) -> pd.DataFrame:
    """Texts lose the apostrophe that keeps a spreadsheet from running them."""
    with reading(path):
        converters = dict.fromkeys(_TEXTS, lambda cell: cell.removeprefix("'"))
        table = pd.read_csv(path, float_precision="round_trip", converters=converters)
        if "plan" not in table:
            raise ValueError("it has no column 'plan'")
    return table
