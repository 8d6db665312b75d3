"""The output of planned PV and wind."""

from typing import Any

from pyomo.environ import ConcreteModel, ConstraintList, Set, Var

from gridfront.cases.problem import GENERATORS, Problem


def add_generation(model: ConcreteModel, problem: Problem) -> None:
    """min_output x available <= P <= available, and |Q| <= tan(acos(min_power_factor)) x P.

    P and Q are variables only where they are decisions.
    """
    technologies = problem.technologies
    generators = [(kind, bus) for kind, bus in model.sites if kind in GENERATORS]
    model.curtailable = Set(initialize=[s for s in generators if technologies[s[0]].min_output < 1], dimen=2)
    model.reactive = Set(initialize=[s for s in generators if technologies[s[0]].mvar_per_mw > 0], dimen=2)

    def most_mw(kind: str, bus: int, t: int) -> float:
        return float(problem.periods.series[kind][t] * model.size_mw[kind, bus].ub)

    def mvar_bounds(_: ConcreteModel, kind: str, bus: int, t: int) -> tuple[float, float]:
        most = technologies[kind].mvar_per_mw * most_mw(kind, bus, t)
        return -most, most

    model.output_mw = Var(model.curtailable, model.periods, bounds=lambda _, *key: (0.0, most_mw(*key)))
    model.output_mvar = Var(model.reactive, model.periods, bounds=mvar_bounds)

    model.active_limit = ConstraintList()
    for (kind, bus, t), output in model.output_mw.items():
        available = available_mw(model, problem, kind, bus, t)
        model.active_limit.add(output <= available)
        model.active_limit.add(output >= technologies[kind].min_output * available)

    model.reactive_limit = ConstraintList()
    for (kind, bus, t), output in model.output_mvar.items():
        most = technologies[kind].mvar_per_mw * generated_mw(model, problem, kind, bus, t)
        model.reactive_limit.add(output <= most)
        model.reactive_limit.add(output >= -most)


def available_mw(model: ConcreteModel, problem: Problem, kind: str, bus: int, t: int) -> Any:
    """What a generator could give, or a planned load draws."""
    return float(problem.periods.series[kind][t]) * model.size_mw[kind, bus]


def generated_mw(model: ConcreteModel, problem: Problem, kind: str, bus: int, t: int) -> Any:
    if (kind, bus) in model.curtailable:
        return model.output_mw[kind, bus, t]
    return available_mw(model, problem, kind, bus, t)
