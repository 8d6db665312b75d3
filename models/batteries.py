"""Storage units and dispatchable fleets as one kind of thing, for scheduling and checking them."""

from typing import NamedTuple

import numpy as np

from gridfront.cases.arrays import Floats
from gridfront.cases.problem import Problem
from gridfront.models.plan import Unit


class Store(NamedTuple):
    row: int  # in the plan's schedule
    kind: str  # "storage" or "ev"
    bus: int
    efficiency: float
    min_mwh: float
    max_mwh: float
    charge_mw: Floats
    discharge_mw: Floats
    floor_mwh: Floats
    driving_mwh: Floats


def stores(problem: Problem, units: tuple[Unit, ...]) -> list[Store]:
    battery, count = problem.battery, len(problem.periods)
    found = []
    for row, (kind, bus, mw) in enumerate(units):
        if kind == "storage":
            low, high = battery.min_soc * battery.hours * mw, battery.max_soc * battery.hours * mw
            power, floor = np.full(count, float(mw)), np.full(count, low)
            found.append(Store(row, kind, bus, battery.efficiency, low, high, power, power, floor, np.zeros(count)))
    for row, f in enumerate(problem.fleets, start=len(units)):
        limits = f.charge_mw, f.discharge_mw, f.floor_mwh, f.driving_mwh
        found.append(Store(row, "ev", f.bus, f.efficiency, f.min_mwh, f.max_mwh, *limits))
    return found


def gain_mwh(problem: Problem, store: Store, p_mw: Floats) -> Floats:
    """How the stored energy changes in each period at this power."""
    drawn_mw = np.where(p_mw > 0, p_mw / store.efficiency, p_mw * store.efficiency)
    return -problem.periods.step_h * drawn_mw - store.driving_mwh


def power_mw(problem: Problem, store: Store, energy_mwh: Floats) -> Floats:
    """The one-way power that gives this course of energy."""
    periods = problem.periods
    drawn_mw = (energy_mwh[periods.previous] - energy_mwh - store.driving_mwh) / periods.step_h
    p_mw = np.where(drawn_mw > 0, drawn_mw * store.efficiency, drawn_mw / store.efficiency)
    return np.clip(p_mw, -store.charge_mw, store.discharge_mw) + 0.0


def fullest_energy_mwh(problem: Problem, store: Store, p_mw: Floats) -> Floats:
    """The course of energy at this power that touches the upper limit each day, and so has the least EENS."""
    gain = gain_mwh(problem, store, p_mw)
    days = [np.cumsum(day) for day in np.split(gain, problem.periods.day_start[1:-1])]
    return np.concatenate([day - day.max() + store.max_mwh for day in days])


def firm_mw(problem: Problem, store: Store, energy_mwh: Floats) -> Floats:
    """The power that it can hold through an outage."""
    if problem.periods.snapshot:
        return store.discharge_mw
    lasting_mw = store.efficiency * (energy_mwh - store.min_mwh) / problem.microgrid.outage_hours
    return np.minimum(store.discharge_mw, np.maximum(lasting_mw, 0.0))
