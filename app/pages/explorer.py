"""Plans, judged or not, as the part of a report in which one can be chosen and looked into."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridfront.cases.arrays import Floats
from gridfront.cases.case import Case
from gridfront.hybrid.fuzzy import EQUAL_WEIGHTS, compromise, satisfaction
from gridfront.models.evaluation import Evaluation, Evaluator
from gridfront.models.plan import Plan, Unit
from gridfront.pages.chart import (
    BLUE,
    GREEN,
    INK,
    KIND_NAMES,
    OBJECTIVE_TITLES,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    Axis,
    Chart,
    Marks,
    Style,
)
from gridfront.pages.content import Body, Explorer, Picker, PlanView, Section, Table, Tone, counted
from gridfront.pages.feeder_charts import FeederCharts
from gridfront.pages.front_charts import BOUND_TEXT, Cloud, exact_cloud, front_charts, point_text
from gridfront.pages.plan_charts import PlanCharts
from gridfront.solvers.bound_set import BoundSet
from gridfront.solvers.pareto import varying
from gridfront.studies.judgement import FAULTS, PlanVerdict, percent

_VERDICT_STYLES = {
    "": Style(BLUE),
    "optimal": Style(BLUE),
    "unproven": Style(SKY, "diamond"),
    "dominated": Style(ORANGE, "square"),
    "misreported": Style(GREEN, "triangle-down"),
    "impossible": Style(PURPLE, "cross"),
    "infeasible": Style(INK, "x"),
}
_TONES: dict[str, Tone] = {"": "plain", "optimal": "good", "unproven": "open", "dominated": "open"}
_MOST_DRAWN = 500  # plans with charts of their own...
_MOST_NUMBERS = 900_000  # ...and numbers in those charts: about 5 MB of page
_MOST_VIOLATIONS = 12


@dataclass(frozen=True, eq=False)
class Entry:
    """A plan, or a claim of objectives alone."""

    label: str
    point: Floats
    plan: Plan | None = None
    units: Sequence[Unit] | None = None
    verdict: str = ""
    detail: str = ""
    gap: float = np.nan
    loss_gap: float = np.nan
    claimed: Floats = field(default_factory=lambda: np.full(3, np.nan))
    violations: Sequence[str] = ()
    better: Evaluation | None = None


def plan_entry(label: str, found: Evaluation, loss_gap: float = np.nan) -> Entry:
    return Entry(label, found.objectives, found.plan, found.plan.units, loss_gap=loss_gap)


def judged_entry(judged: PlanVerdict, steady: Floats | None = None) -> Entry:
    """`steady` fills in the objectives that a claim may leave out, because they cannot vary."""
    found, claimed = judged.plan, judged.claimed
    point = found.objectives if found else claimed if steady is None else np.where(np.isnan(claimed), steady, claimed)
    return Entry(
        f"{'Plan' if found else 'Point'} {judged.name}",
        point,
        found.plan if found else None,
        found.plan.units if found else None,
        judged.verdict,
        judged.detail,
        judged.gap,
        judged.loss_gap,
        claimed,
        [violation.message for violation in judged.violations],
        judged.better,
    )


def units_table(title: str, units: Sequence[Unit]) -> Table:
    """A row for each kind, which stays short however many sites there are."""
    rows = []
    for kind, name in KIND_NAMES.items():
        if own := [unit for unit in units if unit.kind == kind]:
            sites = " · ".join(f"{unit.mw:.3g} at bus {unit.bus}".replace(" ", "\N{NO-BREAK SPACE}") for unit in own)
            rows.append((name, float(sum(unit.mw for unit in own)), sites))
    return Table(title, ["Kind", "Total (MW)", "Sites (MW)"], rows or [("Nothing", None, "")])


def share(gap: float) -> str | None:
    return percent(gap) if np.isfinite(gap) else None


def picker_of(entries: Sequence[Entry], weights: Sequence[float] = EQUAL_WEIGHTS, fuzzy: bool = True) -> Picker | None:
    sound = [k for k, entry in enumerate(entries) if entry.verdict not in FAULTS and np.isfinite(entry.point).all()]
    if not sound:
        return None
    points = np.array([entries[k].point for k in sound])
    return Picker(sound, satisfaction(points), varying(points).tolist(), weights, fuzzy)


def picked(entries: Sequence[Entry], picker: Picker) -> int:
    points = np.array([entries[k].point for k in picker.entries])
    return picker.entries[compromise(points, picker.weights, fuzzy=picker.fuzzy)]


def explore(
    case: Case,
    entries: Sequence[Entry],
    picker: Picker | None,
    exact: Floats | None = None,
    bounds: BoundSet | None = None,
    origin: str = "",
) -> Body:
    """`exact` and `bounds` are drawn behind the entries; `origin` says where `exact` comes from."""
    first = picked(entries, picker) if picker else 0
    evaluator, feeder = Evaluator(case.problem), FeederCharts(case.problem)
    plan_charts = PlanCharts(case, evaluator)
    betters = list(dict.fromkeys(entry.better for entry in entries if entry.better))
    shown = [*entries, *(plan_entry("A dominating plan", better) for better in betters)]
    place = {better: len(entries) + k for k, better in enumerate(betters)}
    drawn = _affordable(case, shown, first)
    views = []
    for k, entry in enumerate(shown):
        charts, detail = [], entry.detail[:1].upper() + entry.detail[1:] + "." * bool(entry.detail)
        if k not in drawn:
            detail += " Its charts are left out, to keep this page small."
        elif entry.units is not None:
            charts = [
                feeder.plan(entry.units, with_fleets=entry.plan is not None),
                *(plan_charts.of(entry.plan) if entry.plan else []),
            ]
        tone, better = _TONES.get(entry.verdict, "bad"), place[entry.better] if entry.better else None
        tables = _tables(entry, evaluator)
        views.append(PlanView(entry.label, entry.point, entry.verdict, tone, detail, tables, charts, better))
    picker = picker if picker and any(picker.live) else None
    clouds = _clouds(entries, exact, first, picker is not None)
    text = "Click a plan, or use the arrow keys."
    text += f" Grey points are {origin}." * (exact is not None)
    text += f" {BOUND_TEXT}" * (bounds is not None)
    front = Section("The front", text, front_charts(clouds, bounds))
    sites = feeder.sites([entry.units for entry in entries if entry.units is not None and not entry.violations])
    sections = [Section("Sites across the front", charts=sites)] * bool(sites)
    if len(entries) > 1:
        sections.append(Section("All plans", charts=_gap_charts(entries), tables=[_listing(entries)]))
    return Body(sections, Explorer(views, len(entries), first, front, picker))


def _affordable(case: Case, entries: Sequence[Entry], first: int) -> set[int]:
    """The plans that get charts: all of them, unless there are very many on a large case."""
    problem = case.problem
    numbers = 3 * problem.network.size + 2 * len(problem.periods) * (8 + len(problem.fleets))
    planned = [k for k, entry in enumerate(entries) if entry.units is not None]
    count = min(len(planned), _MOST_DRAWN, _MOST_NUMBERS // numbers)
    spread = {planned[k] for k in np.linspace(0, len(planned) - 1, count).round().astype(int)}
    return spread | {first} | (set(range(len(entries))) - set(planned))


def _clouds(entries: Sequence[Entry], exact: Floats | None, first: int, has_pick: bool) -> list[Cloud]:
    clouds = [exact_cloud(exact)] if exact is not None and len(exact) else []
    if moved := [k for k, entry in enumerate(entries) if entry.plan and _claim_differs(entry)]:
        points = np.array([entries[k].point for k in moved])
        claimed = np.array([entries[k].claimed for k in moved])
        claimed = np.where(np.isnan(claimed), points, claimed)
        links = np.stack([claimed, points, np.full_like(points, np.nan)], axis=1).reshape(-1, 3)
        text = [point_text(f"{entries[k].label}, as claimed", entries[k].claimed) for k in moved]
        clouds.append(Cloud("", links, Style(PURPLE, dash="dot"), {"kind": "line", "size": 1.2, "quiet": True}))
        clouds.append(Cloud("As claimed", claimed, Style(PURPLE), {"hollow": True, "text": text, "entries": moved}))
    for verdict, style in _VERDICT_STYLES.items():
        if own := [k for k, entry in enumerate(entries) if entry.verdict == verdict]:
            text = [point_text(entries[k].label + f", {verdict}" * bool(verdict), entries[k].point) for k in own]
            look = {"text": text, "entries": own, "size": 10 if verdict in FAULTS else 8}
            clouds.append(
                Cloud(verdict.capitalize() or "Plans", np.array([entries[k].point for k in own]), style, look)
            )
    here = entries[first].point[None]
    if has_pick:
        clouds.append(Cloud("Compromise", here, Style(RED, "star"), {"size": 16, "follows": "pick"}))
    return [*clouds, Cloud("Shown", here, Style(INK), {"size": 21, "hollow": True, "follows": "shown"})]


def _claim_differs(entry: Entry) -> bool:
    return bool((abs(entry.claimed - entry.point) > 1e-4 * abs(entry.point) + 1e-9).any())


def _tables(entry: Entry, evaluator: Evaluator) -> list[Table]:
    tables = [] if entry.units is None else [units_table("What it builds", entry.units)]
    rows = [("Recomputed" if entry.plan else "Claimed", *entry.point.tolist())]
    if entry.plan and _claim_differs(entry):
        rows.insert(0, ("Claimed", *entry.claimed.tolist()))
    if entry.better:
        rows.append(("The dominating plan", *entry.better.objectives.tolist()))
    if len(rows) > 1:
        tables.append(Table("Objectives compared", ["", *OBJECTIVE_TITLES], rows))
    if entry.plan and (zones := evaluator.zones(entry.plan)):
        header = ["Headed by bus", "Buses", "Capacity (MW)", "Largest island (MW)"]
        inside = [(z.bus, z.nodes.stop - z.nodes.start, z.capacity_mw, float(z.island_mw.max())) for z in zones]
        tables.append(Table("Microgrid" + "s" * (len(zones) > 1), header, inside))
    if entry.violations:
        tables.append(violations_table(entry.violations))
    return tables


def violations_table(messages: Sequence[str]) -> Table:
    more = len(messages) - _MOST_VIOLATIONS
    rows = [(message,) for message in messages[:_MOST_VIOLATIONS]] + [(f"and {more} more",)] * (more > 0)
    return Table("What it violates", [], rows)


def _gap_charts(entries: Sequence[Entry]) -> list[Chart]:
    charts = []
    for key, title, unit, caption in (
        ("gap", "Gap", "% of each range", "No feasible plan is better by more than this in every objective at once."),
        ("loss_gap", "Loss gap", "% of its loss", "No feasible plan of no more cost and EENS saves more loss."),
    ):
        marks = []
        for verdict, style in _VERDICT_STYLES.items():
            gaps = {k: getattr(entry, key) for k, entry in enumerate(entries) if entry.verdict == verdict}
            if own := [k for k, gap in gaps.items() if np.isfinite(gap)]:
                x, y = [entries[k].point[0] for k in own], [100 * gaps[k] for k in own]
                text = [f"{entries[k].label}: at most {percent(gaps[k])}" for k in own]
                marks.append(Marks("points", verdict.capitalize(), x, y, style, text=text, entries=own))
        if marks:
            axes = Axis(OBJECTIVE_TITLES[0]), Axis(f"{title} ({unit})")
            name = f"Proven {title.lower()} of each plan"
            charts.append(Chart(key.replace("_", "-"), name, *axes, marks, caption=caption, height=280))
    return charts


def _listing(entries: Sequence[Entry]) -> Table:
    columns: dict[str, list[Any]] = {
        "Plan": [entry.label for entry in entries],
        **{title: [float(entry.point[k]) for entry in entries] for k, title in enumerate(OBJECTIVE_TITLES)},
        "Gap": [share(entry.gap) for entry in entries],
        "Loss gap": [share(entry.loss_gap) for entry in entries],
        "Verdict": [entry.verdict or None for entry in entries],
    }
    columns = {title: cells for title, cells in columns.items() if any(cell is not None for cell in cells)}
    rows = list(zip(*columns.values(), strict=True))
    return Table(f"Table of {counted(len(rows), 'plan')}", list(columns), rows, range(len(rows)), len(rows) > 15)
