"""Planned storage and dispatchable fleets."""

from typing import Any

from pyomo.environ import ConcreteModel, Constraint, ConstraintList, Set, Var

from gridfront.cases.problem import Problem


def add_storage(model: ConcreteModel, problem: Problem) -> None:
    """charge + discharge <= rating, and min_soc <= E / (hours x rating) <= max_soc. A snapshot has no E."""
    battery = problem.battery
    model.storage_buses = Set(initialize=[bus for kind, bus in model.sites if kind == "storage"])
    model.stored_periods = Set(initialize=[] if problem.periods.snapshot else list(model.periods))

    def up_to(per_mw: float) -> Any:
        return lambda m, bus, _: (0.0, per_mw * m.size_mw["storage", bus].ub)

    model.charge_mw = Var(model.storage_buses, model.periods, bounds=up_to(1.0))
    model.discharge_mw = Var(model.storage_buses, model.periods, bounds=up_to(1.0))
    model.energy_mwh = Var(model.storage_buses, model.stored_periods, bounds=up_to(battery.max_soc * battery.hours))

    model.storage_power = Constraint(
        model.storage_buses,
        model.periods,
        rule=lambda m, bus, t: m.charge_mw[bus, t] + m.discharge_mw[bus, t] <= m.size_mw["storage", bus],
    )
    model.storage_soc = ConstraintList()
    model.storage_dynamics = ConstraintList()
    for (bus, t), energy in model.energy_mwh.items():
        capacity_mwh = battery.hours * model.size_mw["storage", bus]
        model.storage_soc.add(energy >= battery.min_soc * capacity_mwh)
        model.storage_soc.add(energy <= battery.max_soc * capacity_mwh)
        gain = _gain_mwh(problem, t, battery.efficiency, model.charge_mw[bus, t], model.discharge_mw[bus, t])
        model.storage_dynamics.add(energy == model.energy_mwh[bus, int(problem.periods.previous[t])] + gain)


def add_fleets(model: ConcreteModel, problem: Problem) -> None:
    """A battery that has power only while plugged in, loses its driving energy, and leaves charged."""
    fleets = problem.fleets
    model.fleets = Set(initialize=range(len(fleets)))
    index = model.fleets, model.periods
    model.fleet_charge_mw = Var(*index, bounds=lambda _, f, t: (0.0, float(fleets[f].charge_mw[t])))
    model.fleet_discharge_mw = Var(*index, bounds=lambda _, f, t: (0.0, float(fleets[f].discharge_mw[t])))
    model.fleet_energy_mwh = Var(*index, bounds=lambda _, f, t: (float(fleets[f].floor_mwh[t]), fleets[f].max_mwh))

    def dynamics(m: ConcreteModel, f: int, t: int) -> Any:
        gain = _gain_mwh(problem, t, fleets[f].efficiency, m.fleet_charge_mw[f, t], m.fleet_discharge_mw[f, t])
        before = m.fleet_energy_mwh[f, int(problem.periods.previous[t])]
        return m.fleet_energy_mwh[f, t] == before + gain - float(fleets[f].driving_mwh[t])

    model.fleet_dynamics = Constraint(*index, rule=dynamics)


def add_one_way_power(model: ConcreteModel) -> None:
    """charge x discharge <= 0: nothing charges and discharges at once."""
    model.one_way_power = ConstraintList()
    for charge, discharge in (
        (model.charge_mw, model.discharge_mw),
        (model.fleet_charge_mw, model.fleet_discharge_mw),
    ):
        for key in charge:
            if charge[key].ub > 0 and discharge[key].ub > 0:
                model.one_way_power.add(charge[key] * discharge[key] <= 0)


def _gain_mwh(problem: Problem, t: int, efficiency: float, charge: Any, discharge: Any) -> Any:
    step_h = float(problem.periods.step_h[t])
    return step_h * efficiency * charge - step_h / efficiency * discharge
