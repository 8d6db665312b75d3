"""The best sizes and schedule of a siting, by Ipopt. Every plan that leaves here has been evaluated."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from copy import copy
from functools import cached_property, partial

import numpy as np

from gridfront.models.data.arrays import Floats, Ints
from gridfront.models.data.links import Configuration
from gridfront.models.data.problem import Problem
from gridfront.models.devices import DEVICES
from gridfront.models.evaluation import Evaluation, Evaluator
from gridfront.models.measures.objectives import Objectives
from gridfront.models.plan import idle_plan
from gridfront.models.schedule import Plan, Site, Unit
from gridfront.solvers.postponing import postponed
from gridfront.solvers.program.arrays import NotQuadraticError, Program, Rows
from gridfront.solvers.program.presolve import Reduced, reduce
from gridfront.solvers.program.translation import plan_of, point_of, siting_bounds, store_columns
from gridfront.solvers.scalarisation import Scalarisation, least_of
from gridfront.solvers.sizing.active_set import ActiveSet
from gridfront.solvers.sizing.discrete import best_discrete
from gridfront.solvers.sizing.fast_nlp import EXCESS_PENALTY, LIMIT_SCALE, Draft, FastNlp
from gridfront.solvers.sizing.ipopt import scale_with_limits
from gridfront.solvers.sizing.network_map import NetworkMap
from gridfront.solvers.sizing.security_cuts import secured
from gridfront.solvers.sizing.whole_nlp import WholeNlp, network_start
from gridfront.solvers.stopping import abandonable

_VIOLATED = 1e-8
_MAX_ROUNDS = 12
_SMALL_SHARE = 5e-3  # of a kind's total
_TWO_WAY_SHARE = 1e-4  # of a store's rating; less is an interior point's residue
_WHOLE_MODEL_CELLS = 20_000  # nodes x periods; beyond it one fallback would take minutes


class Sizer:
    """Sizes sitings of one problem. It pickles without Pyomo, for worker processes."""

    _promising: Callable[[Floats], bool] | None = None

    def __init__(self, problem: Problem, objectives: Objectives | None = None) -> None:
        with postponed("scipy.stats"):  # most of the time that Pyomo takes to import; SciPy loads it on demand
            from gridfront.solvers.program.extraction import planning_program

        if problem.switches:  # or what holds for one tree would pass for the whole case
            raise ValueError("a Sizer is of one tree: use `sizer_of`")
        self.problem, self.evaluator, self.solves = problem, Evaluator(problem, objectives), 0
        self.objectives = self.evaluator.objectives
        with abandonable():
            self.program = planning_program(self.objectives)

    def on(self, configuration: Configuration | None) -> "Sizer":
        """Itself, so that a caller need not know whether the network switches."""
        return self

    @contextmanager
    def drafting(self, promising: Callable[[Floats], bool]) -> Iterator[None]:
        """Within the block every sizing is drafted first, and Ipopt finishes those whose objectives are promising."""
        outer, self._promising = self._promising, promising
        try:
            yield
        finally:
            self._promising = outer

    @cached_property
    def whole(self) -> Program | None:
        """None where loads follow a power of the voltage that no quadratic can state."""
        from gridfront.solvers.program.extraction import whole_program

        with abandonable(), suppress(NotQuadraticError):
            return whole_program(self.objectives)
        return None

    @cached_property
    def _column_period(self) -> Ints:
        """-1 for a variable that belongs to no period."""
        period = np.full(len(self.program.lower), -1)
        for columns in (found for by_key in self.program.columns.values() for found in by_key.values()):
            if isinstance(columns, np.ndarray):
                period[columns] = np.arange(len(columns))
        return period

    def rough_scale(self) -> Floats:
        """The objectives' orders of magnitude, before any plan is known: those of totals spread evenly."""
        problem = self.problem
        spread = {
            kind: [Unit(kind, bus, min(t.max_total_mw, problem.plausible_mw) / len(t.buses)) for bus in t.buses]
            for kind, t in problem.technologies.items()
        }
        composition, felt = self.objectives.composition, []
        for trait in (lambda _: False, lambda device: device.consumes, lambda device: device.generates):
            units = tuple(unit for kind, own in spread.items() if trait(DEVICES[kind]) for unit in own)
            flow = self.evaluator.flow(idle_plan(problem, units))
            if flow.converged.any():
                solved = np.where(flow.converged, np.arange(len(flow.converged)), flow.converged.argmax())
                felt.append(abs(composition.network_values(flow.select(solved).state)))
        x = np.zeros(len(self.program.lower))
        for site, mw in (((unit.kind, unit.bus), unit.mw) for units in spread.values() for unit in units):
            x[self.program.columns["size_mw"][site]], x[self.program.columns["build"][site]] = mw, 1.0
        x[list(self.program.columns["build"].values())] *= [
            t.max_sites / len(t.buses) * t.discrete for t in problem.technologies.values() for _ in t.buses
        ]
        for (kind, bus, _), column in self.program.columns["choose"].items():
            x[column] = x[self.program.columns["build"][kind, bus]] / len(problem.technologies[kind].sizes_mw)
        scale = abs(self.program.objectives @ x + self.program.constants) + np.max(felt or [np.zeros(1)], axis=0)
        return np.asarray(np.where(scale > 1e-9, scale, 1.0)[: len(self.objectives)])

    def offered(self, sites: Iterable[Site]) -> tuple[Floats, Floats]:
        """The variables' bounds when these sites may be used. One that heads an island is built."""
        sites = list(sites)
        lower, upper = siting_bounds(self.program, sites)
        optional = [s for s in sites if self.problem.technologies[s[0]].discrete and not DEVICES[s[0]].heads_island]
        lower[[self.program.columns["build"][site] for site in optional]] = 0.0
        return lower, upper

    def size(self, sites: Iterable[Site], scalarisation: Scalarisation, hint: Plan | None = None) -> Evaluation | None:
        """The scalarisation's best plan on these sites, or their least violating one. None if there is neither."""
        return self.size_within(*self.offered(sites), scalarisation, hint)

    def tidy(self, found: Evaluation, scale: Floats) -> Evaluation:
        """The plan without its smallest units, if the other sites alone do as well.

        Where an optimum is flat, an interior point leaves such units on sites that it has no use for.
        """
        plan, primary = found.plan, self.objectives.primary
        total_mw = {kind: sum(u.mw for u in plan.units if u.kind == kind) for kind in self.problem.technologies}
        sites = [(unit.kind, unit.bus) for unit in plan.units if unit.mw > _SMALL_SHARE * total_mw[unit.kind]]
        if len(sites) == len(plan.units):
            return found
        tidied = self.size(sites, least_of(scale, primary, found.objectives), plan)
        allowed = found.objectives + np.where(np.arange(len(scale)) == primary, 2e-6, 1e-8) * abs(found.objectives)
        return tidied if tidied and tidied.feasible and (tidied.objectives <= allowed).all() else found

    def size_within(
        self,
        lower: Floats,
        upper: Floats,
        scalarisation: Scalarisation,
        hint: Plan | None = None,
        *,
        fall_back: bool = True,
        relaxed: bool = False,
        to_beat: float = np.inf,
    ) -> Evaluation | None:
        """If `relaxed`, sizes need not keep to a least size or a catalogue. Else their search ends at `to_beat`."""
        found = self._sized(lower, upper, scalarisation, hint, fall_back, relaxed, to_beat)
        if found is None or not self.problem.security.n_minus_1:
            return found

        def sized_with(program: Program, start: Plan) -> Evaluation | None:
            tighter = copy(self)
            tighter.program = program
            again = tighter._sized(lower, upper, scalarisation, start, False, relaxed)
            self.solves = tighter.solves
            return again

        return secured(self.evaluator, self.program, found, sized_with)

    def _sized(
        self,
        lower: Floats,
        upper: Floats,
        scalarisation: Scalarisation,
        hint: Plan | None,
        fall_back: bool,
        relaxed: bool,
        to_beat: float = np.inf,
    ) -> Evaluation | None:
        x = None
        if not relaxed and any(technology.discrete for technology in self.problem.technologies.values()):
            valued = partial(self._valued, scalarisation, hint)
            found = best_discrete(self.problem, self.program, lower, upper, valued, to_beat)
            if found is None:
                return None
            lower, upper, x = found
        for _ in range(3):
            x = self.optimise(lower, upper, scalarisation, hint, fall_back=fall_back) if x is None else x
            if x is None:
                return None
            hint = plan_of(self.problem, self.program, x)
            closed = self._wrong_ways(hint, x)
            if not closed:
                break
            upper, x = upper.copy(), None
            upper[closed] = 0.0
        assert hint is not None
        return self.evaluator.evaluate(hint)

    def optimise(
        self,
        lower: Floats,
        upper: Floats,
        scalarisation: Scalarisation,
        hint: Plan | None = None,
        *,
        extra: Rows | None = None,
        fall_back: bool = True,
    ) -> Floats | None:
        """The best point within bounds; by the whole model if the fast path fails."""
        reduced = reduce(self.program, lower, upper, extra=extra)
        if reduced is None:
            return None
        x, solved = self._optimise_firmly(reduced, scalarisation, hint)
        if solved or not fall_back or self.evaluator.fixed_mw.size > _WHOLE_MODEL_CELLS:
            return x
        from_whole = self.optimise_whole(lower, upper, scalarisation)
        return x if from_whole is None else from_whole

    def optimise_fast(
        self, reduced: Reduced, scalarisation: Scalarisation, hint: Plan | None = None
    ) -> tuple[Floats, bool]:
        """Solve with the limits that are near, and again for as long as others turn out violated."""
        if not len(reduced.free):
            return reduced.fixed, True
        network, y, active = self._posed(reduced, hint)
        found = y
        for _ in range(_MAX_ROUNDS):
            near = None
            drafts = self._drafts(reduced, scalarisation, network, y, active, hint)
            if self._promising and (drafted := next(drafts, None)):
                if not self._promising(drafted.objectives):
                    return drafted.x, True
                near = drafted.nlp.solve(y, drafted.solution)
            if not (near and near.solved):
                near = FastNlp(network, reduced, scalarisation, active, self._column_period[reduced.free]).solve(y)
            self.solves += 1
            flow = network.flow(found := near.y)
            if not (near.solved and flow.converged.all()):
                return reduced.expand(found), False
            if not active.extend(flow):
                break
        return reduced.expand(found), True

    def drafts(self, reduced: Reduced, scalarisation: Scalarisation, hint: Plan | None = None) -> Iterator[Draft]:
        """About the best point, with no Ipopt, each sharper than the last. There are none if that fails."""
        if not len(reduced.free):
            return iter(())
        return self._drafts(reduced, scalarisation, *self._posed(reduced, hint), hint)

    def _posed(self, reduced: Reduced, hint: Plan | None) -> tuple[NetworkMap, Floats, ActiveSet]:
        network = NetworkMap(self.evaluator, self.program, reduced)
        y = self._start(reduced, network, hint)
        return network, y, ActiveSet(self.evaluator, network.flow(y) if hint is None else self.evaluator.flow(hint))

    def _drafts(
        self,
        reduced: Reduced,
        scalarisation: Scalarisation,
        network: NetworkMap,
        y: Floats,
        active: ActiveSet,
        hint: Plan | None,
    ) -> Iterator[Draft]:
        if hint is not None:  # the first model is then taken near the answer
            near = point_of(self.problem, self.program, hint)[reduced.free] / reduced.scale
            near = np.clip(near, reduced.lower, reduced.upper)
            y = near if network.flow(near).converged.all() else y
        for _ in range(_MAX_ROUNDS):
            nlp = FastNlp(network, reduced, scalarisation, active, self._column_period[reduced.free])
            for found in nlp.drafts(y):
                if not (found.solved and (flow := network.flow(found.y)).converged.all()):
                    return
                if active.extend(flow):
                    break
                values = reduced.objectives @ found.y[: nlp.count] + reduced.constants
                values += self.objectives.composition.network_values(flow.state)
                yield Draft(reduced.expand(found.y), values[: len(self.objectives)], nlp, found)
            else:
                return

    def _optimise_firmly(
        self, reduced: Reduced, scalarisation: Scalarisation, hint: Plan | None
    ) -> tuple[Floats, bool]:
        x, solved = self.optimise_fast(reduced, scalarisation, hint)
        if solved and scalarisation.least_g == 0 and np.isfinite(scalarisation.levels).any():
            linear = np.isinf(scalarisation.levels[~self.objectives.linear]).all()
            values = self.program.objectives @ x + self.program.constants if linear else self._measured(reduced, x)[0]
            if scalarisation.nearly_met(values[: len(scalarisation.levels)]):
                firmer, met = self.optimise_fast(reduced, scalarisation.firmer(), hint)
                if met and self._measured(reduced, firmer)[1] <= self._measured(reduced, x)[1] + _VIOLATED:
                    return firmer, True
        return x, solved

    def _valued(
        self, scalarisation: Scalarisation, hint: Plan | None, lower: Floats, upper: Floats
    ) -> tuple[Floats, float] | None:
        """The best point within bounds, and the scalarisation's value there with the price of any excess."""
        if (reduced := reduce(self.program, lower, upper)) is None:
            return None
        x, solved = self._optimise_firmly(reduced, scalarisation, hint)
        values, excess = self._measured(reduced, x)
        if not (solved and np.isfinite(excess)):
            return None
        return x, scalarisation.value(values[: len(scalarisation.levels)]) + EXCESS_PENALTY * LIMIT_SCALE * (
            excess > 1e-7
        ) * excess

    def _measured(self, reduced: Reduced, x: Floats) -> tuple[Floats, float]:
        """The objectives and limited measures at a point, and its worst excess over any limit."""
        flow = NetworkMap(self.evaluator, self.program, reduced).flow(x[reduced.free] / reduced.scale)
        values = self.program.objectives @ x + self.program.constants
        if not flow.converged.all():
            return values, np.inf
        values += self.objectives.composition.network_values(flow.state)
        levels = self.objectives.limit_levels
        passed = (values[len(self.objectives) :] - levels) / scale_with_limits(np.zeros(0), levels) / LIMIT_SCALE
        return values, float(max(self.evaluator.limits.excess(flow).max(), passed.max(initial=0.0)))

    def optimise_whole(self, lower: Floats, upper: Floats, scalarisation: Scalarisation) -> Floats | None:
        whole, count = self.whole, len(lower)
        if whole is None:
            return None
        planning = reduce(self.program, lower, upper)
        reduced = reduce(whole, np.r_[lower, whole.lower[count:]], np.r_[upper, whole.upper[count:]])
        if planning is None or reduced is None:
            return None
        network = NetworkMap(self.evaluator, self.program, planning)
        y = self._start(planning, network, None)
        start = network_start(whole, planning.expand(y), network.flow(y))
        self.solves += 1
        solved, found, *_ = WholeNlp(whole, reduced, scalarisation).solve(start[reduced.free] / reduced.scale)
        return reduced.expand(found)[:count] if solved else None

    def _start(self, reduced: Reduced, network: NetworkMap, hint: Plan | None) -> Floats:
        """Totals shared evenly and stores at rest, scaled back until the power flow has a solution."""
        x = np.zeros(len(reduced.fixed))
        x[reduced.free] = reduced.scale * (0.7 * reduced.lower + 0.3 * reduced.upper)
        position = reduced.position
        for kind, technology in self.problem.technologies.items():
            columns = [self.program.columns["size_mw"][kind, bus] for bus in technology.buses]
            if columns := [column for column in columns if position[column] >= 0]:
                x[columns] = (
                    (technology.min_total_mw + min(technology.max_total_mw, self.problem.plausible_mw))
                    / 2
                    / len(columns)
                )
        for found in (*self.program.columns["output_mvar"].values(), *self.program.columns["shift_mw"].values()):
            x[found] = 0.0
        y = np.clip(x[reduced.free] / reduced.scale, reduced.lower, reduced.upper)
        for _ in range(6):
            if network.flow(y).converged.all():
                break
            y = np.clip(0.4 * y, reduced.lower, reduced.upper)
        return y

    def _wrong_ways(self, plan: Plan, x: Floats) -> list[int]:
        """If a store wastes energy by flowing both ways: the columns to close so that each keeps one way."""
        closed: list[int] = []
        for store, charge, discharge, energy in store_columns(self.problem, self.program, plan):
            p_mw = plan.p_mw[store.row]
            wasted_mw = abs(p_mw - x[discharge] + x[charge]).max()
            if energy is not None and wasted_mw > max(1e-7, _TWO_WAY_SHARE * store.charge_mw.max()):
                closed += np.where(p_mw > 0, charge, discharge).tolist()
        return closed
