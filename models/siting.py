"""Where units may stand, and how large they may be."""

from pyomo.environ import Binary, ConcreteModel, Constraint, ConstraintList, Set, Var

from gridfront.cases.problem import Problem


def add_siting(model: ConcreteModel, problem: Problem) -> None:
    """size <= site limit x build, and sum of build <= max_sites, per technology."""
    limit_mw = {
        (kind, bus): mw
        for kind, technology in problem.technologies.items()
        for bus, mw in zip(technology.buses, technology.site_mw, strict=True)
    }
    model.periods = Set(initialize=range(len(problem.periods)))
    model.kinds = Set(initialize=[kind for kind, t in problem.technologies.items() if t.buses])
    model.sites = Set(initialize=list(limit_mw), dimen=2)
    model.build = Var(model.sites, within=Binary)
    model.size_mw = Var(model.sites, bounds=lambda _, kind, bus: (0.0, limit_mw[kind, bus]))

    model.size_needs_site = Constraint(
        model.sites,
        rule=lambda m, kind, bus: m.size_mw[kind, bus] <= limit_mw[kind, bus] * m.build[kind, bus],
    )
    model.site_count = Constraint(model.kinds)
    for kind in model.kinds:
        technology = problem.technologies[kind]
        model.site_count[kind] = sum(model.build[kind, bus] for bus in technology.buses) <= technology.max_sites


def add_capacity_balance(model: ConcreteModel, problem: Problem) -> None:
    """least total <= sum of size <= greatest total, per technology."""
    model.capacity_balance = Constraint(model.kinds)
    for kind in model.kinds:
        technology = problem.technologies[kind]
        total_mw = sum(model.size_mw[kind, bus] for bus in technology.buses)
        model.capacity_balance[kind] = (technology.min_total_mw, total_mw, technology.max_total_mw)


def add_bus_limits(model: ConcreteModel, problem: Problem) -> None:
    """PV + wind + storage <= indicator x max_der_mw, per bus."""
    model.bus_limit = ConstraintList()
    for bus, limit_mw in problem.der_limit_mw.items():
        sizes = [model.size_mw[kind, bus] for kind in ("pv", "wind", "storage") if (kind, bus) in model.sites]
        if sizes:
            model.bus_limit.add(sum(sizes) <= limit_mw)
