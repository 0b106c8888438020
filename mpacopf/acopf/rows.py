"""The rows of all coupling families, as each period's block sees them.

Every period has a place for each member of each family, in the order of FAMILIES. A row's id is
its place, counted through the periods, so that ids rise with time.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mpacopf.acopf.coupling.families import FAMILIES
from mpacopf.acopf.coupling.family import BrokenRows
from mpacopf.acopf.layout import Layout
from mpacopf.arrays import Floats, Ints
from mpacopf.decomposition.coupling import BlockRows
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network


class _Link(NamedTuple):
    """The rows into one period."""

    ids: Ints
    places: Ints
    lower: Floats
    upper: Floats


class PeriodRows:
    """With slacks, a ramp is the paper's pg[t] - pg[t - 1] + slack[t] = limit; else a range.

    `cost_scale` turns an hourly cost into the blocks' own.
    """

    def __init__(
        self, network: Network, horizon: Horizon, layout: Layout, cost_scale: float = 1.0
    ) -> None:
        self._network, self._horizon, self._layout = network, horizon, layout
        sizes = [len(layout.labels[family.entering]) for family in FAMILIES]
        self._stride, self._family = sum(sizes), np.repeat(np.arange(len(sizes)), sizes)
        self._entering = self._columns([family.entering for family in FAMILIES])
        self._leaving = self._columns([family.leaving for family in FAMILIES])
        self._slack = self._columns([family.slack for family in FAMILIES])
        # A row with a slack always holds: it is the slack's bounds that break.
        prices = [np.inf if f in layout.slacked else f.penalty(horizon) for f in FAMILIES]
        self._penalty = cost_scale * np.repeat(prices, sizes)
        self._link = lru_cache(maxsize=2)(self._build_link)
        self._matrix = lru_cache(maxsize=16)(self._build_matrix)

    def of(self, period: int) -> BlockRows:
        into = self._link(period)
        out = self._link(period + 1) if period != self._horizon.periods[-1] else self._closing()
        matrix = self._matrix(into.places.tobytes(), out.places.tobytes())
        ids, places, lower, upper = (np.append(a, b) for a, b in zip(into, out, strict=True))
        return BlockRows(ids, matrix, lower, upper, self._penalty[places])

    def prices(self, period: int, ids: Ints, multipliers: Floats) -> dict[str, Floats]:
        """Each family's multipliers into a period, out of those of the sorted rows `ids`."""
        rows, places = self._into(period, ids)
        found = np.zeros(self._stride)
        found[places] = multipliers[rows]
        return {family.price: found[self._family == k] for k, family in enumerate(FAMILIES)}

    def multipliers(self, prices: dict[int, dict[str, Floats]], ids: Ints) -> Floats:
        """The inverse of `prices`, for some periods. What is not given is zero."""
        found = np.zeros(len(ids))
        for period, given in prices.items():
            by_place = np.zeros(self._stride)
            for k, family in enumerate(FAMILIES):
                by_place[self._family == k] = given.get(family.price, 0.0)
            rows, places = self._into(period, ids)
            found[rows] = by_place[places]
        return found

    def explain(self, ids: Ints, excess: Floats) -> list[str]:
        """A sentence for each family that has some of these violated rows."""
        order = np.argsort(-abs(excess), kind="stable")
        steps, places = np.divmod(ids[order], self._stride)
        labels = np.concatenate([self._layout.labels[family.entering] for family in FAMILIES])
        periods, amounts = self._horizon.periods.start + steps + 1, excess[order]
        labels, amounts = labels[places], self._network.base_mva * amounts
        return [
            family.explain(BrokenRows(periods[own], labels[own], amounts[own], self._network))
            for k, family in enumerate(FAMILIES)
            if (own := self._family[places] == k).any()
        ]

    def _first_id(self, period: int) -> int:
        return (period - self._horizon.periods.start) * self._stride

    def _into(self, period: int, ids: Ints) -> tuple[slice, Ints]:
        first = self._first_id(period)
        rows = slice(*np.searchsorted(ids, [first, first + self._stride]))
        return rows, ids[rows] - first

    def _columns(self, names: list[str]) -> Ints:
        """Of x, for each place; -1 where a family has no such variable."""
        columns = np.full(self._stride, -1)
        for k, name in enumerate(names):
            if name in self._layout.parts:
                columns[self._family == k] = np.arange(self._layout.size)[self._layout.parts[name]]
        return columns

    def _build_link(self, period: int) -> _Link:
        sides = []
        for family in FAMILIES:
            slack_limits = family.slack_limits if self._layout.with_slacks else None
            lower, upper = (slack_limits or family.limits)(self._network, self._horizon, period)
            sides.append([upper if slack_limits else lower, upper])
        lower, upper = np.hstack(sides)
        places = np.flatnonzero(np.isfinite(upper))
        return _Link(self._first_id(period) + places, places, lower[places], upper[places])

    def _closing(self) -> _Link:
        """What the last period leads into: the first one's rows of the cyclic families."""
        first = self._link(self._horizon.periods.start)
        is_cyclic = np.array([family.is_cyclic(self._horizon) for family in FAMILIES])
        return _Link(*(column[is_cyclic[self._family[first.places]]] for column in first))

    def _build_matrix(self, into_bytes: bytes, out_bytes: bytes) -> csr_array:
        into, out = np.frombuffer(into_bytes, np.int64), np.frombuffer(out_bytes, np.int64)
        slacked = np.flatnonzero(self._slack[into] >= 0)
        rows = np.concatenate([np.arange(len(into)), slacked, len(into) + np.arange(len(out))])
        columns = [self._entering[into], self._slack[into[slacked]], self._leaving[out]]
        values = np.append(np.ones(len(into) + len(slacked)), -np.ones(len(out)))
        shape = len(into) + len(out), self._layout.size
        return csr_array((values, (rows, np.concatenate(columns))), shape=shape)
