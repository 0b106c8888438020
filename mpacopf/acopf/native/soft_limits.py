"""Soft limits: elastic variables that make up a bus's balance, or relax inequalities."""

from collections.abc import Mapping

import numpy as np

from mpacopf.acopf.coupling.families import RAMPS
from mpacopf.acopf.layout import LEAST_SOFT_RANGE
from mpacopf.acopf.native.branches import Limits
from mpacopf.acopf.native.builder import VM, Assembly, Builder, slots_of
from mpacopf.acopf.native.flows import ANGLE_MAX, ANGLE_MIN, FROM_RATING, TO_RATING, Grid
from mpacopf.acopf.native.form import NONE, Flows, Form
from mpacopf.arrays import Floats, Ints
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.nlp.bounds import BoundSet
from mpacopf.nlp.pattern import indices
from mpacopf.nlp.program import Linearisation, Point

_LIMIT_KINDS = {"rating": (FROM_RATING, TO_RATING), "angle": (ANGLE_MIN, ANGLE_MAX)}


def soft_limits(
    builder: Builder, network: Network, horizon: Horizon, coupled: Mapping[str, Ints]
) -> Form:
    def priced(kind: str, count: int) -> Ints:
        eliminated = builder.add_eliminated(np.zeros(count), np.inf)
        builder.add_cost(eliminated, np.tile([0.0, getattr(horizon.soft, kind)], (count, 1)))
        return eliminated

    bus, eliminated = slots_of(np.arange(len(network.buses))), {}
    for kind, rows in (("p_balance", bus.p_row), ("q_balance", bus.q_row)):
        for side, sign in (("short", -1.0), ("surplus", 1.0)) if horizon.may_break(kind) else ():
            eliminated[f"{kind}_{side}"] = priced(kind, len(rows))
            builder.link(rows, sign, eliminated[f"{kind}_{side}"])
    for kind in filter(horizon.may_break, ("voltage", *_LIMIT_KINDS)):
        eliminated[f"{kind}_excess"] = priced(kind, len(_limited(network, kind)))
    if horizon.may_break("voltage"):
        builder.widen_voltages(LEAST_SOFT_RANGE)
    if horizon.may_break("ramp") and RAMPS.slack in coupled:
        eliminated["ramp_excess"] = priced("ramp", len(coupled[RAMPS.slack]))
    return Form(eliminated)


def power_price(horizon: Horizon) -> float:
    """The highest price at which a limit on power may break; 0 if none may."""
    kinds = filter(horizon.may_break, ("p_balance", "q_balance", "rating"))
    return float(max((getattr(horizon.soft, kind) for kind in kinds), default=0.0))


def _limited(network: Network, kind: str) -> Ints:
    """The buses or branches that have such a limit."""
    if kind == "voltage":
        return np.arange(len(network.buses))
    branches = network.branches
    if kind == "rating":
        return np.flatnonzero(np.isfinite(branches.rating))
    return np.flatnonzero(np.isfinite(branches.angle_min) | np.isfinite(branches.angle_max))


def elastic_bounds(assembly: Assembly, bounds: BoundSet, slots: Mapping[str, Ints]) -> Ints:
    """Those of the voltages, and of the slacks that are the ramps in the paper's form."""
    of_voltages, of_ramps = slots.get("voltage_excess", NONE), slots.get("ramp_excess", NONE)
    voltages = 4 * assembly.place[: len(of_voltages)] + VM
    relaxed = np.append(voltages, slots[RAMPS.slack] if len(of_ramps) else NONE)
    eliminated = np.append(of_voltages, of_ramps)
    first, stop = (np.searchsorted(bounds.slots, relaxed, side) for side in ("left", "right"))
    return indices(np.column_stack([np.searchsorted(bounds.slots, eliminated), first, stop - 1]))


def elastic_limits(
    network: Network, grid: Grid, limits: Limits, bounds: BoundSet, slots: Mapping[str, Ints]
) -> Ints:
    rows = [np.zeros((0, 6), np.int64)]
    for kind in (kind for kind in _LIMIT_KINDS if f"{kind}_excess" in slots):
        own, eliminated = _limits_and_eliminated(network, limits, slots, kind)
        starts = np.flatnonzero(np.diff(eliminated, prepend=-1))  # a branch's limits are adjacent
        first, second = own[starts], own[np.append(starts, len(own))[1:] - 1]
        branch = np.searchsorted(grid.first_limit, first, "right") - 1
        upper, lower = grid.diagonals[grid.ends[branch]].T
        bound = np.searchsorted(bounds.slots, eliminated[starts])
        rows.append(np.column_stack([bound, first, second, upper, grid.links[branch], lower]))
    return indices(np.vstack(rows))


def _limits_and_eliminated(
    network: Network, limits: Limits, slots: Mapping[str, Ints], kind: str
) -> tuple[Ints, Ints]:
    """The limits of a kind, and the slot of the eliminated variable that relaxes each."""
    own = np.flatnonzero(np.isin(limits.kind, _LIMIT_KINDS[kind]))
    return own, slots[f"{kind}_excess"][
        np.searchsorted(_limited(network, kind), limits.branch[own])
    ]


def with_linear_overloads(
    flows: Flows, network: Network, limits: Limits, slots: Mapping[str, Ints]
) -> Flows:
    is_needed = len(slots.get("rating_excess", NONE)) > 0
    return _LinearOverloads(flows, network, limits, slots) if is_needed else flows


class _LinearOverloads:
    """Flows whose margin past a rating r is r - |S|, so that an overload is priced by the MVA.

    The kernels' own margin m = (r^2 - |S|^2) / 2r meets it at the rating, with the same slope.
    """

    def __init__(
        self, flows: Flows, network: Network, limits: Limits, slots: Mapping[str, Ints]
    ) -> None:
        self._flows = flows
        self._limits, self._eliminated = _limits_and_eliminated(network, limits, slots, "rating")
        self._from_end = self._limits - len(limits.kind)  # where they are among the inequalities

    def evaluate(self, grid: Grid, demand: Floats, point: Point, work: Linearisation) -> None:
        self._flows.evaluate(grid, demand, point, work)
        if len(over := np.flatnonzero(work.h[self._from_end] < 0)):
            rating, margin = grid.limit_values[self._limits[over]], work.h[self._from_end[over]]
            work.h[self._from_end[over]] = 2 * margin / (1 + np.sqrt(1 - 2 * margin / rating))

    def differentiate(self, grid: Grid, point: Point, work: Linearisation) -> None:
        """By the chain rule: the kernels get each multiplier times dh/dm, and the weight that
        makes their outer product of gradients the term in d2h/dm2.
        """
        margins = work.h[self._from_end] - point.v[self._eliminated]
        if not len(over := np.flatnonzero(margins < 0)):
            self._flows.differentiate(grid, point, work)
            return
        limits, inequalities = self._limits[over], self._from_end[over]
        rating, z = grid.limit_values[limits], point.z.copy()
        slope = rating / (rating - margins[over])
        z[inequalities] *= slope
        work.reciprocal[inequalities] = -(slope**2) / rating
        self._flows.differentiate(grid, point._replace(z=z), work)
        work.reciprocal[inequalities] = 0.0
        work.limit_gradients.reshape(-1, 4)[limits] *= slope[:, None]
