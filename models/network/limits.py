"""Voltage and branch limits as functions of a power flow: each is convex in the state, and holds at <= 0.

A limit is numbered by its flat position in an array of shape (4, nodes, periods), by the kinds below.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridfront.models.data.arrays import Floats, Ints
from gridfront.models.data.network import Network
from gridfront.models.network.powerflow import Flow, State

LOW_VOLTAGE, HIGH_VOLTAGE, SENDING_END, RECEIVING_END = range(4)


class _End(NamedTuple):
    """One end of some branches: its flow, and the squared voltage that scales its rating."""

    p: Floats
    q: Floats
    v: Floats
    rating_mva: Floats


class Limits:
    """Excess over a limit is close to per unit for a voltage, and to a share of the rating for a branch."""

    def __init__(self, network: Network, periods: int) -> None:
        self.network = network
        self.shape = 4, network.size, periods
        fed = network.parent >= 0
        self._low = np.where(fed, network.min_vm_pu**2, -np.inf)[:, None]
        self._high = np.where(fed, network.max_vm_pu**2, np.inf)[:, None]
        self._rated = np.flatnonzero(fed & np.isfinite(np.minimum(network.rating_from_mva, network.rating_to_mva)))
        self.rated = bool(self._rated.size)
        self._feeder_start = _feeder_starts(network)

    def excess(self, flow: Flow) -> Floats:
        """Of every limit; -inf where there is none."""
        excess = np.full(self.shape, -np.inf)
        excess[LOW_VOLTAGE] = 0.5 * (self._low - flow.state.v)
        excess[HIGH_VOLTAGE] = 0.5 * (flow.state.v - self._high)
        if self._rated.size:
            for kind in (SENDING_END, RECEIVING_END):
                end = self._end(flow.state, kind, self._rated, slice(None))
                excess[kind, self._rated] = _overload(end).T
        return excess

    def excess_of(self, flow: Flow, numbers: Ints) -> Floats:
        kinds, nodes, periods = np.unravel_index(numbers, self.shape)
        v = flow.state.v[nodes, periods]
        excess = 0.5 * np.where(kinds == LOW_VOLTAGE, self._low[nodes, 0] - v, v - self._high[nodes, 0])
        for kind in (SENDING_END, RECEIVING_END):
            if (at := kinds == kind).any():
                excess[at] = _overload(self._end(flow.state, kind, nodes[at], periods[at]))
        return excess

    def partials(self, flow: Flow, numbers: Ints) -> State:
        """The derivatives of the given limits by the state of their own periods, a column each."""
        network = self.network
        kinds, nodes, periods = np.unravel_index(numbers, self.shape)
        by = State(*np.zeros((4, network.size, len(numbers))))
        at = np.flatnonzero(kinds <= HIGH_VOLTAGE)
        by.v[nodes[at], at] = np.where(kinds[at] == LOW_VOLTAGE, -0.5, 0.5)
        for kind in (SENDING_END, RECEIVING_END):
            at = np.flatnonzero(kinds == kind)
            if not at.size:
                continue
            n = nodes[at]
            end = self._end(flow.state, kind, n, periods[at])
            scale = np.maximum(np.hypot(end.p, end.q), 1e-12) * end.rating_mva
            by_p, by_q = end.p / scale, end.q / scale
            by_v = np.where(network.rated_by_current[n], -0.5 / np.sqrt(end.v), 0.0)
            by.p[n, at], by.q[n, at] = by_p, by_q
            if kind == SENDING_END:
                shunt = (by_p * network.g_from[n] - by_q * network.b_from[n]) / network.ratio[n] ** 2
                by.v[network.parent[n], at] = by_v + shunt
            else:
                by.current[n, at] = -by_p * network.r[n] - by_q * network.x[n]
                by.v[n, at] = by_v - by_p * network.g_to[n] + by_q * network.b_to[n]
        return by

    def loading(self, flow: Flow) -> Floats:
        """(nodes, periods): a branch's flow as a share of its limit, at the end where that is greater."""
        loading = np.zeros(self.shape[1:])
        for kind in (SENDING_END, RECEIVING_END):
            end = self._end(flow.state, kind, self._rated, slice(None))
            share = np.hypot(end.p, end.q) / (end.rating_mva * np.sqrt(end.v))
            loading[self._rated] = np.maximum(loading[self._rated], share.T)
        return loading

    def worst(self, excess: Floats, above: float) -> Ints:
        """The worst limit of each kind, feeder and period, where its excess is above a level."""
        found = [np.zeros(0, dtype=np.int64)]
        if excess.max() > above:
            for first, last in pairwise(self._feeder_start):
                part = excess[:, first:last]
                kinds, periods = np.nonzero(part.max(axis=1) > above)
                nodes = first + part[kinds, :, periods].argmax(axis=1)
                found.append(np.asarray(np.ravel_multi_index((kinds, nodes, periods), self.shape)))
        return np.concatenate(found)

    def _end(self, state: State, kind: int, n: Ints, t: Ints | slice) -> _End:
        """Of pairs of nodes and periods or, for a slice of periods, as (periods, nodes)."""
        network = self.network
        if kind == SENDING_END:
            v, rating_mva = state.v.T[t, network.parent[n]], network.rating_from_mva[n]
            u = v / network.ratio[n] ** 2
            p, q = state.p.T[t, n] + network.g_from[n] * u, state.q.T[t, n] - network.b_from[n] * u
        else:
            v, rating_mva = state.v.T[t, n], network.rating_to_mva[n]
            p = state.p.T[t, n] - network.r[n] * state.current.T[t, n] - network.g_to[n] * v
            q = state.q.T[t, n] - network.x[n] * state.current.T[t, n] + network.b_to[n] * v
        return _End(p, q, np.where(network.rated_by_current[n], np.maximum(v, 1e-12), 1.0), rating_mva)


def _overload(end: _End) -> Floats:
    return np.sqrt(end.p * end.p + end.q * end.q) / end.rating_mva - np.sqrt(end.v)


def _feeder_starts(network: Network) -> list[int]:
    """Cut the nodes into runs: each supply's trunk, and the subtrees where the trunk first forks."""
    starts = [network.size]
    for node in np.flatnonzero(network.parent < 0).tolist():
        starts.append(node)
        while len(children := np.flatnonzero(network.parent == node)) == 1:
            node = children[0]
        starts.extend(children.tolist())
    return sorted(starts)
