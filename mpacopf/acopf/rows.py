"""The rows that couple periods: ramps, and stored energy carried from one period to the next.

Row `(period - first) * stride + k` leads into `period`: generator k's ramp, or after the
generators a storage unit's energy.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mpacopf.acopf.layout import Layout, ramp_range
from mpacopf.arrays import Floats, Ints
from mpacopf.decomposition.coupling import BlockRows
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network


class _Link(NamedTuple):
    """The rows into one period."""

    ids: Ints
    members: Ints  # k
    lower: Floats
    upper: Floats


class PeriodRows:
    """With slacks, a ramp is the paper's pg[t] - pg[t - 1] + slack[t] = limit; else a range."""

    def __init__(self, network: Network, horizon: Horizon, layout: Layout) -> None:
        self._network, self._horizon, self._layout = network, horizon, layout
        self.stride = layout.generators + layout.storage
        # A fixed unit's limit of zero would be an equality row that says nothing.
        self._is_fixed = network.generators.pmin == network.generators.pmax
        for series in filter(None, (horizon.available, horizon.minimum)):
            self._is_fixed[series.generators] = False
        self._link = lru_cache(maxsize=2)(self._build_link)
        self._matrix = lru_cache(maxsize=16)(self._build_matrix)

    def of(self, period: int) -> BlockRows:
        periods = self._horizon.periods
        into = self._link(period)
        out = self._link(period + 1) if period != periods[-1] else self._closing_link()
        matrix = self._matrix(into.members.tobytes(), out.members.tobytes())
        ids, _, lower, upper = (np.append(a, b) for a, b in zip(into, out, strict=True))
        return BlockRows(ids, matrix, lower, upper)

    def locate(self, ids: Ints) -> tuple[Ints, Ints]:
        """The period that each row leads into, and its k."""
        return ids // self.stride + self._horizon.periods.start, ids % self.stride

    def _build_link(self, period: int) -> _Link:
        horizon, layout = self._horizon, self._layout
        down, up = ramp_range(self._network, horizon, period)
        lower, upper = (up, up) if layout.with_slacks else (-down, up)
        if not layout.with_slacks:
            upper = np.where(self._is_fixed, np.inf, upper)
        is_first = period == horizon.periods.start
        if is_first and horizon.initial_pg is not None:
            lower, upper = lower + horizon.initial_pg, upper + horizon.initial_pg
        carried = 0.0 if not is_first or horizon.has_energy_cycle else np.inf
        lower, upper = (
            np.append(side, np.full(layout.storage, carried)) for side in (lower, upper)
        )
        members = np.flatnonzero(np.isfinite(upper))
        ids = (period - horizon.periods.start) * self.stride + members
        return _Link(ids, members, lower[members], upper[members])

    def _closing_link(self) -> _Link:
        """What the last period leads into: the first one's energy, if that is cyclic."""
        count = self._layout.storage * self._horizon.has_energy_cycle
        members = self._layout.generators + np.arange(count, dtype=np.int64)
        return _Link(members, members, np.zeros(count), np.zeros(count))

    def _build_matrix(self, into_bytes: bytes, out_bytes: bytes) -> csr_array:
        layout = self._layout
        into, out = np.frombuffer(into_bytes, np.int64), np.frombuffer(out_bytes, np.int64)
        ramps = np.flatnonzero(into < layout.generators) if layout.with_slacks else into[:0]
        out_rows = len(into) + np.arange(len(out))
        rows = np.concatenate([np.arange(len(into)), ramps, out_rows])
        out_columns = np.where(out < layout.generators, out, out + layout.storage)
        columns = np.concatenate([into, layout.ramp_slack.start + into[ramps], out_columns])
        values = np.append(np.ones(len(into) + len(ramps)), -np.ones(len(out)))
        return csr_array((values, (rows, columns)), shape=(rows.max(initial=-1) + 1, layout.size))
