"""A period after an outage, as a network and a horizon that either back end can model.

It has no costs but those of broken limits. Rows tie it to the intact period:

    corrective:  -reach down <= pg - intact pg <= reach up
    preventive:  pg - share * imbalance = intact pg, and vm = intact vm at generator buses

and, in both modes, whatever else injects power or sets a ratio stays as it was.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from mpacopf.acopf.layout import Layout
from mpacopf.acopf.linked import FAR, SCHEDULED, wide
from mpacopf.arrays import Floats, Ints
from mpacopf.decomposition.coupling import BlockRows
from mpacopf.grid.controls import Controls
from mpacopf.grid.horizon import GeneratorSeries, Horizon, Series
from mpacopf.grid.network import Costs, DcLines, Generators, Network, Storage
from mpacopf.grid.outages import UNLIMITED_RANGE
from mpacopf.grid.solution import PeriodSolution
from mpacopf.grid.state import NetworkState

_FIRST_ID = 2**44  # of the rows: above those of any coupling family


class Tie(NamedTuple):
    """lower <= a state's part of x - the period's <= upper, at some positions of the parts."""

    state_part: str
    period_part: str
    positions: Ints
    lower: Floats
    upper: Floats


class AfterOutage:
    """The states of one window."""

    def __init__(self, network: Network, horizon: Horizon) -> None:
        assert horizon.security
        self.security, self._intact, self._layout = (
            horizon.security,
            network,
            Layout(network, horizon),
        )
        self.network = _relaxed(network, horizon.security.rating)
        self.horizon = Horizon(
            horizon.periods,
            horizon.step_hours,
            horizon.load,
            horizon.ramp_up,
            horizon.ramp_down,
            available=horizon.available,
            minimum=horizon.minimum,
            shed_price=None if horizon.shed_price is None else 0.0,
            status=horizon.status,
            state=NetworkState(),
            soft=horizon.soft,
            security=horizon.security,
        )
        self.layout = Layout(self.network, self.horizon)

    def state(self, period: int, outage: int) -> Horizon:
        _, branches, units = self.security.outages[outage]
        horizon = replace(self.horizon, state=NetworkState(tuple(branches), tuple(units)))
        if not self.security.is_preventive:
            return horizon
        return replace(horizon, fixed={"share": _at(period, self._shares(horizon, period))})

    def _shares(self, state: Horizon, period: int) -> Floats:
        """They sum to 1 at most. A load of constant power factor has none."""
        units = self._intact.generators
        pmin, pmax = state.pg_bounds(units, period)
        shares = np.where(np.isnan(units.q_per_p), np.minimum(pmax - pmin, UNLIMITED_RANGE), 0.0)
        return shares / (shares.sum() or 1.0)

    def ties(self, state: Horizon, period: int) -> Iterator[Tie]:
        """A unit that is lost, off or fixed has none."""
        security, (pmin, pmax) = self.security, state.pg_bounds(self.network.generators, period)
        if security.is_preventive:
            yield _equal(SCHEDULED, "pg", np.flatnonzero(pmin < pmax))
        else:
            down, up = np.minimum([security.reach_down, security.reach_up], 2 * (pmax - pmin))
            units = np.flatnonzero(np.minimum(down, up) < pmax - pmin)
            yield Tie("pg", "pg", units, -down[units], up[units])
        if len(controls := self.network.controls):
            yield _equal("control", "control", np.flatnonzero(controls.lower < controls.upper))
        for name, part in self._layout.linked.items():
            held = self._held(part.quantity, state, period)
            yield _equal(name, name, np.flatnonzero(np.isin(part.elements, held)))

    def _held(self, quantity: str, state: Horizon, period: int) -> Ints:
        """A bus keeps its voltage only while it has a unit whose reactive output can move."""
        if quantity == "vm":
            units = self.network.generators
            qmin, qmax = state.qg_bounds(units, period)
            return np.asarray(units.bus[(qmin < qmax) & np.isnan(units.q_per_p)])
        if quantity == "shed":
            return np.flatnonzero(state.load.at(period)[0] > 0)
        return self._layout.linked[f"linked_{quantity}"].elements

    def rows(self, state: Horizon, period: int, outage: int) -> tuple[BlockRows, BlockRows]:
        """The ties, as the state's block and as the period's block see them."""
        ties = list(self.ties(state, period))
        own = np.concatenate([self.layout.parts[t.state_part].start + t.positions for t in ties])
        other = np.concatenate(
            [self._layout.parts[t.period_part].start + t.positions for t in ties]
        )
        lower, upper = (np.concatenate([tie[side] for tie in ties]) for side in (3, 4))
        first = _FIRST_ID + (period * len(self.security.outages) + outage) * self._layout.size
        return (
            BlockRows(
                first + other, _picking(own, 1.0, self.layout.size), lower, upper, is_satellite=True
            ),
            BlockRows(first + other, _picking(other, -1.0, self._layout.size), lower, upper),
        )

    def given(self, state: Horizon, intact: PeriodSolution) -> Horizon:
        """The state on its own: its ties to this intact point become bounds."""
        period, fixed = intact.period, dict(state.fixed)
        pmin, pmax = state.pg_bounds(self.network.generators, period)
        for name, source, at, lower, upper in self.ties(state, period):
            if name == "pg":
                pg = intact.pg[at].clip(pmin[at], pmax[at])
                pmin[at] = np.maximum(pmin[at], pg + lower)
                pmax[at] = np.minimum(pmax[at], pg + upper)
            else:
                fixed[name] = _at(period, np.full(len(self.layout.labels[name]), np.nan))
                fixed[name].values[0, at] = getattr(intact, source)[at]
        least, most = (GeneratorSeries(np.arange(len(p)), _at(period, p)) for p in (pmin, pmax))
        return replace(state, minimum=least, available=most, fixed=fixed)


def joined(rows: Sequence[BlockRows]) -> BlockRows:
    """All the rows that one block touches."""
    ids, lower, upper = (
        np.concatenate([getattr(part, name) for part in rows]) for name in ("ids", "lower", "upper")
    )
    prices = [np.full(len(p.ids), np.inf) if p.penalty is None else p.penalty for p in rows]
    matrix = csr_array(vstack([part.matrix for part in rows], "csr"))
    return BlockRows(ids, matrix, lower, upper, np.concatenate(prices))


def _at(period: int, values: Floats) -> Series:
    return Series(values[None], period)


def _equal(state_part: str, period_part: str, positions: Ints) -> Tie:
    return Tie(state_part, period_part, positions, *np.zeros((2, len(positions))))


def _picking(columns: Ints, sign: float, size: int) -> csr_array:
    count = len(columns)
    return csr_array((np.full(count, sign), columns, np.arange(count + 1)), shape=(count, size))


def _relaxed(network: Network, rating: Floats) -> Network:
    """Equipment that stays as it was has no limits of its own, which would only repeat those."""
    free = np.full(len(rating), np.inf)
    return replace(
        network,
        branches=replace(network.branches, rating=rating, angle_min=-free, angle_max=free),
        generators=_costless(network.generators),
        dc_lines=_unlimited_lines(network.dc_lines),
        storage=_ideal(network.storage),
        controls=_unweighted(network.controls),
    )


def _costless(units: Generators) -> Generators:
    pmin, pmax = np.clip([units.pmin, units.pmax], -10 * FAR, 10 * FAR)
    nothing = Costs(np.zeros((len(units), 2)))
    return replace(units, pmin=pmin, pmax=pmax, p_cost=nothing, q_cost=nothing)


def _unweighted(controls: Controls) -> Controls:
    margin, count = (controls.upper - controls.lower) / 10, len(controls)
    return replace(
        controls, lower=controls.lower - margin, upper=controls.upper + margin,
        max_change=np.full(count, np.inf), weight=np.zeros(count), positions={}, before=None,
    )  # fmt: skip


def _unlimited_lines(lines: DcLines) -> DcLines:
    pmin, pmax = wide(lines.pmin, lines.pmax)
    qf_min, qf_max = wide(lines.qf_min, lines.qf_max)
    qt_min, qt_max = wide(lines.qt_min, lines.qt_max)
    nothing = Costs(np.zeros((len(lines), 2)))
    return replace(
        lines, pmin=pmin, pmax=pmax, qf_min=qf_min, qf_max=qf_max, qt_min=qt_min, qt_max=qt_max,
        cost=nothing,
    )  # fmt: skip


def _ideal(units: Storage) -> Storage:
    zeros, ones = np.zeros(len(units)), np.ones(len(units))
    least, most = wide(-units.charge_rating, units.discharge_rating)
    qmin, qmax = wide(units.qmin, units.qmax)
    energy = 100 * (most - least)
    return replace(
        units, energy=energy, energy_rating=2 * energy, charge_rating=-least,
        discharge_rating=most, charge_efficiency=ones, discharge_efficiency=ones,
        rating=np.inf * ones, qmin=qmin, qmax=qmax, r=zeros, x=zeros, p_loss=zeros, q_loss=zeros,
        is_exclusive=False,
    )  # fmt: skip
