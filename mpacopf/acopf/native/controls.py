"""Taps, phase shifts and shunts as variables.

A movable transformer is split at an internal node k, between its ideal transformer and its pi
section. The flow kernels see an ordinary branch from k to the to bus, ratings included. The ideal
transformer has no losses, so what enters at k is moved into the from bus's balance. That frees
k's two rows for

    va_from - va_k - shift = 0,    vm_from / vm_k - tap = 0,

each times the branch's admittance, so that its error is a power like that of any other row.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mpacopf.acopf.native.builder import P_ROW, Q_ROW, VA, VM, Assembly, Builder, slots_of
from mpacopf.acopf.native.flows import Grid
from mpacopf.acopf.native.form import Flows, Form, PeriodData
from mpacopf.arrays import Floats, Ints
from mpacopf.grid.controls import SHIFT, SHUNT, TAP
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Branches, Network
from mpacopf.nlp.jit import kernel
from mpacopf.nlp.pattern import indices, locate
from mpacopf.nlp.program import Linearisation, Point

_FREE = (-np.inf, np.inf)


def controls(
    builder: Builder, network: Network, horizon: Horizon, coupled: Mapping[str, Ints]
) -> Form:
    if not len(own := network.controls):
        return Form()
    eliminated, weight, target = coupled["control"], own.weight, own.target
    _add_transformers(builder, network, eliminated)
    susceptances = _add_shunts(
        builder, own.element[own.kind == SHUNT], eliminated[own.kind == SHUNT]
    )
    builder.add_cost(
        eliminated, np.column_stack([weight * target**2, -2 * weight * target, weight])
    )

    def update(data: PeriodData, horizon: Horizon, period: int) -> None:
        if horizon.control_targets is not None:
            moved = horizon.control_targets.at(period)
            data.add_cost(eliminated, 0, weight * (moved**2 - target**2))
            data.add_cost(eliminated, 1, -2 * weight * (moved - target))

    return Form(variables={"susceptance": susceptances}, update=update)


def _internal_nodes(network: Network) -> Ints:
    """They follow the buses, since this device is the first to add nodes."""
    return len(network.buses) + np.arange(len(network.controls.transformers))


def _add_transformers(builder: Builder, network: Network, eliminated: Ints) -> None:
    own, branches, moved = network.controls, network.branches, network.controls.transformers
    # A bus behind a transformer has a regular pivot only once the internal node is gone.
    nodes = builder.add_nodes(len(moved), _FREE, _FREE, goes_first=True)
    assert np.array_equal(nodes, _internal_nodes(network))
    builder.connect(nodes, branches.to_bus[moved])
    va, vm, angle_row, ratio_row = slots_of(nodes)
    bus, size = slots_of(branches.from_bus[moved]), 1 / np.hypot(branches.r, branches.x)[moved]
    builder.add_monomial(angle_row, size, (bus.first, 1), (va, 0))
    builder.add_monomial(angle_row, -size, (va, 1), (bus.first, 0))
    builder.add_monomial(ratio_row, size, (bus.second, 1), (vm, -1))
    for kind, rows, values in ((TAP, ratio_row, branches.tap), (SHIFT, angle_row, branches.shift)):
        at = np.searchsorted(moved, own.element[own.kind == kind])
        builder.link(rows[at], -size[at], eliminated[own.kind == kind])
        at = np.flatnonzero(fixed := own.placed(kind, 0.0, values)[moved])
        builder.add_monomial(rows[at], -(size * fixed)[at], (va[at], 0), (vm[at], 0))


def _add_shunts(builder: Builder, buses: Ints, eliminated: Ints) -> Ints:
    """An eliminated variable is linear in its rows, so each has a copy that multiplies vm^2."""
    susceptance, unused, row, _ = slots_of(builder.add_nodes(len(buses), _FREE))
    bus = slots_of(buses)
    builder.add_monomial(bus.q_row, -1.0, (susceptance, 1), (bus.second, 2))
    builder.add_monomial(row, 1.0, (susceptance, 1), (unused, 0))
    builder.link(row, -1.0, eliminated)
    return susceptance


def split_branches(network: Network) -> tuple[Branches, Ints]:
    """The branches of the flow kernels, and the network's branch that each belongs to.

    A movable transformer stays as an open circuit that carries its angle limits.
    """
    branches, moved = network.branches, network.controls.transformers
    origin = np.append(np.arange(len(branches)), moved)
    if not len(moved):
        return branches, origin
    split = replace(branches, **{name: column[origin] for name, column in vars(branches).items()})
    added = slice(len(branches), None)
    split.r[moved], split.b[moved], split.rating[moved] = np.inf, 0.0, np.inf
    split.from_bus[added], split.tap[added], split.shift[added] = _internal_nodes(network), 1.0, 0.0
    split.angle_min[added], split.angle_max[added] = _FREE
    return split, origin


def start(network: Network, assembly: Assembly, slots: Mapping[str, Ints], v: Floats) -> None:
    """Complete a cold start, with each control at its target."""
    if not len(own := network.controls):
        return
    v[slots["control"]], v[slots["susceptance"]] = own.target, own.target[own.kind == SHUNT]
    branches, moved = network.at_controls(own.target).branches, own.transformers
    node, bus = (
        4 * assembly.place[n] for n in (_internal_nodes(network), branches.from_bus[moved])
    )
    v[node + VA] = v[bus + VA] - branches.shift[moved]
    v[node + VM] = v[bus + VM] / branches.tap[moved]


def with_transformers(flows: Flows, network: Network, assembly: Assembly) -> Flows:
    is_needed = len(network.controls.transformers) > 0
    return _IdealTransformers(flows, network, assembly) if is_needed else flows


class _IdealTransformers:
    """Flows in which the power at each internal node counts at its transformer's from bus."""

    def __init__(self, flows: Flows, network: Network, assembly: Assembly) -> None:
        branches, moved = network.branches, network.controls.transformers
        node, near, far = (
            4 * assembly.place[nodes]
            for nodes in (
                _internal_nodes(network),
                branches.from_bus[moved],
                branches.to_bus[moved],
            )
        )
        rows = [np.add.outer(first, [P_ROW, Q_ROW]) for first in (node, near)]
        variables = np.column_stack([node + VA, node + VM, far + VA, far + VM])[:, None]
        pairs = (np.broadcast_arrays(own[:, :, None], variables) for own in rows)
        self._flows, self._rows = flows, [indices(own.ravel()) for own in rows]
        self._entries = [locate(assembly.pattern, *pair).ravel() for pair in pairs]

    def evaluate(self, grid: Grid, demand: Floats, point: Point, work: Linearisation) -> None:
        self._flows.evaluate(grid, demand, point, work)
        _transfer(work.rows, *self._rows)

    def differentiate(self, grid: Grid, point: Point, work: Linearisation) -> None:
        v = point.v.copy()
        v[self._rows[0]] = v[self._rows[1]]  # the from bus's multipliers price that power
        self._flows.differentiate(grid, point._replace(v=v), work)
        _transfer(work.blocks, *self._entries)


@kernel
def _transfer(array: Floats, sources: Ints, targets: Ints) -> None:
    for k in range(len(sources)):
        array[targets[k]] += array[sources[k]]
        array[sources[k]] = 0.0
