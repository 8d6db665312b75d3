"""For each of many configurations, values of the objectives that no feasible plan on it is below.

Where the configuration is all that is decided, these are its own values, from its power flow. Otherwise they come
from its wires, and from the power that each branch must carry whatever the devices give.
"""

import numpy as np

from gridfront.models.data.arrays import Bools, Floats
from gridfront.models.data.problem import Problem
from gridfront.models.devices import DEVICES
from gridfront.models.measures.capacity import HOSTING
from gridfront.models.measures.cost import COST
from gridfront.models.measures.measure import LEAST, Measure, Operation
from gridfront.models.measures.objectives import Objectives
from gridfront.models.measures.wiring import SWITCH_CHANGES
from gridfront.models.network.compiled import compiled
from gridfront.models.plan import idle_plan, rows
from gridfront.models.schedule import Plan
from gridfront.models.switching.flows import power_flows, term_values
from gridfront.models.switching.graph import Arcs, Choice, Graph, Layout, grow
from gridfront.models.switching.ranges import Ranges
from gridfront.models.violation import TOLERANCE
from gridfront.solvers.stopping import check

_ROUNDING = 1e-9
_PAST = 10 * TOLERANCE  # a limit that is passed by this much is passed for the evaluator too
_CHUNK_CELLS = 200_000


def has_devices(problem: Problem) -> bool:
    return bool(problem.technologies or rows(problem, ()))


def measures_of(objectives: Objectives) -> list[Measure]:
    """The rows of their composition."""
    return [*objectives.measures, *(measure for measure, _ in objectives.limits)]


def wiring_weights(objectives: Objectives) -> Floats:
    """(2, measures): what a unit of the wires' cost adds to each, and what a switch change does."""
    parts = [list(m.flattened(objectives.problem, m.sense)) for m in measures_of(objectives)]
    return np.array(
        [[sum(w for w, part in own if part == of) for own in parts] for of in (COST, SWITCH_CHANGES)], float
    )


def wiring_values(graph: Graph, objectives: Objectives, choices: Choice) -> Floats:
    return np.column_stack([graph.cost(choices), graph.changes(choices)]) @ wiring_weights(objectives)


def linear_values(graph: Graph, objectives: Objectives, plan: Plan) -> Floats:
    """The part of each measure that needs no power flow, without that of the wires. `objectives` are the tree's."""
    values = objectives.composition.linear_values(Operation(objectives.problem, plan))
    return np.asarray(values - wiring_values(graph, objectives, graph.choice(plan.configuration)[None])[0])


def network_values(graph: Graph, objectives: Objectives, choices: Choice, p_mw: Floats, q_mvar: Floats) -> Floats:
    """The terms' part of each measure under fixed injections, and in a last column the worst excess over a limit."""
    composition, step, found = objectives.composition, max(1, _CHUNK_CELLS // p_mw.size), []
    for start in range(0, len(choices), step):
        check()
        flows = power_flows(graph, choices[start : start + step], p_mw, q_mvar)
        with np.errstate(all="ignore"):
            terms = np.reshape([term_values(graph, flows, term) for term in composition.terms], (-1, len(flows.v)))
        values = np.where(flows.excess < np.inf, terms, 0.0).T @ composition.shares.T
        found.append(np.column_stack([values, flows.excess]))
    return np.vstack(found)


def floors_of(graph: Graph, objectives: Objectives, choices: Choice) -> Floats:
    """A row of inf stands for a configuration with no feasible plan."""
    problem, baseline, measures = graph.problem, graph.problem.baseline, measures_of(objectives)
    floors = wiring_values(graph, objectives, choices)
    if has_devices(problem) or graph.outages_vary:
        floors += [_least_linear(problem, measure) for measure in measures]
    else:
        floors += linear_values(graph, objectives, idle_plan(problem, ()))
    ranges = Ranges(graph)
    by_node = ranges.least, ranges.give, ranges.give_in_all, ranges.lossy, ranges.low_v, ranges.high_v
    loss_mw = _least_loss_mw(graph.layout, graph.arcs, choices, *by_node)
    possible = np.isfinite(loss_mw).all(axis=1)
    if has_devices(problem):
        loss_mwh = np.where(possible[:, None], loss_mw, 0.0) @ problem.periods.weight_h - (
            0.0 if ranges.only_loses else np.inf
        )
        floors += np.column_stack([_least_of_terms(problem, measure, loss_mwh) for measure in measures])
    elif possible.any():
        fixed_mw = baseline.generation_mw - baseline.demand_mw
        values = network_values(graph, objectives, choices[possible], fixed_mw, baseline.injection_mvar)
        floors[possible] += values[:, :-1]
        possible[possible.nonzero()] = values[:, -1] <= _PAST
    floors -= _ROUNDING * abs(floors)
    levels = objectives.limit_levels
    possible &= (floors[:, len(objectives) :] <= levels + _PAST * np.maximum(abs(levels), 1.0)).all(axis=1)
    return np.where(possible[:, None], floors[:, : len(objectives)], np.inf)


def _least_linear(problem: Problem, measure: Measure) -> float:
    """Of the part that is linear in the plan, without the wires. None of those parts is negative."""
    total, planned = 0.0, problem.technologies.values()
    for weight, part in measure.flattened(problem, measure.sense):
        if part.value and weight < 0:
            hosted_mw = sum(t.max_total_mw for t in planned if DEVICES[t.kind].generates) * (1 + _PAST) + _PAST
            total += weight * (hosted_mw if part == HOSTING else np.inf)
        elif part == COST:
            total += weight * sum(t.cost_per_mw * max(t.min_total_mw - _PAST, 0.0) for t in planned)
    return total


def _least_of_terms(problem: Problem, measure: Measure, loss_mwh: Floats) -> Floats:
    total = np.zeros(len(loss_mwh))
    for weight, part in measure.flattened(problem, measure.sense):
        terms = part.terms(problem)
        if [term.name for _, term in terms] == ["loss"]:
            total += weight * terms[0][0] * loss_mwh
        elif terms and not (part.sense == LEAST and part.floor == 0):
            total -= np.inf
    return total


@compiled
def _least_loss_mw(
    layout: Layout, arcs: Arcs, choices: Choice,
    least: Floats, give: Floats, give_in_all: Floats, lossy: Bools, low_v: Floats, high_v: Floats,
) -> Floats:  # fmt: skip
    """By tree and period, and inf if a voltage must be too low.

    A branch delivers at least what its subtree draws, less all that devices there can give. That bounds the voltage
    at its end from above, and so its current from below.
    """
    nodes, periods = least.shape[1:]
    loss_mw, v = np.zeros((len(choices), periods)), np.empty(nodes)
    for tree in range(len(choices) if lossy[0] and lossy[1] else 0):
        order, feeder = grow(layout, choices[tree])
        for t in range(periods):
            drawn, given = least[:, :, t].copy(), give[:, :, t].copy()
            for n in order[::-1]:
                for k in range(2 if feeder[n] >= 0 else 0):
                    drawn[k, arcs.tail[feeder[n]]] += drawn[k, n]
                    given[k, arcs.tail[feeder[n]]] += given[k, n]
            for n in order:
                arc, v[n] = feeder[n], high_v[n] + _PAST
                if arc >= 0:
                    p = drawn[0, n] - min(given[0, n], give_in_all[0, t])
                    q = drawn[1, n] - min(given[1, n], give_in_all[1, t])
                    v[n] = min(v[n], arcs.turns[arc] * v[arcs.tail[arc]] - 2 * (arcs.r[arc] * p + arcs.x[arc] * q))
                    if v[n] < max(low_v[n] - _PAST, 1e-9):
                        loss_mw[tree, t] = np.inf
                        break
                    loss_mw[tree, t] += arcs.r[arc] * (max(p, 0.0) ** 2 + max(q, 0.0) ** 2) / v[n]
    return loss_mw
