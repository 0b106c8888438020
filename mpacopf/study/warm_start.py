"""Warm starts: the dispatch and the prices of a similar study, or of the last solve."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from mpacopf.acopf.coupling.families import FAMILIES, RAMPS
from mpacopf.arrays import Floats
from mpacopf.errors import InputError
from mpacopf.grid.network import Network
from mpacopf.grid.solution import PeriodSolution
from mpacopf.results.devices.ramps import signed_price
from mpacopf.results.io.files import table_path
from mpacopf.results.io.reader import PeriodReader
from mpacopf.results.summary import read_summary
from mpacopf.study.window import DecomposedWindow


class WarmStart(NamedTuple):
    """For one period. NaN in `pg` says nothing."""

    pg: Floats
    prices: dict[str, Floats]  # of the coupling families

    @classmethod
    def of(cls, point: PeriodSolution) -> "WarmStart":
        return cls(point.pg, {family.price: getattr(point, family.price) for family in FAMILIES})


def read_warm_starts(folder: Path, network: Network, periods: range) -> dict[int, WarmStart]:
    """Generators are matched by their row in the case, periods by their number."""
    read_summary(folder)
    dispatch, ramps = table_path(folder, "dispatch"), table_path(folder, "ramps")
    if dispatch is None:
        raise InputError("has no dispatch to start from", folder)
    outputs = PeriodReader(dispatch, ("gen", "pg_mw"))
    prices = ramps and PeriodReader(ramps, ("gen", "direction", "price"))
    starts = {}
    for period in range(periods.stop):
        rows, binding = outputs.take(period + 1), prices and prices.take(period + 1)
        if period in periods and len(rows["gen"]):
            pg = _by_generator(network, rows["gen"], rows["pg_mw"] / network.base_mva, np.nan)
            starts[period] = WarmStart(pg, {})
        if period in starts and binding:
            signed = signed_price(binding, network)
            starts[period].prices[RAMPS.price] = _by_generator(network, binding["gen"], signed, 0.0)
    return starts


def _by_generator(network: Network, rows: np.ndarray, values: Floats, missing: float) -> Floats:
    _, ours, theirs = np.intersect1d(network.generators.row, rows, return_indices=True)
    result = np.full(len(network.generators), missing)
    result[ours] = np.where(np.isfinite(values[theirs]), values[theirs], missing)
    return result


def apply_warm_starts(window: DecomposedWindow, starts: dict[int, WarmStart]) -> None:
    """`starts` has to cover the period on either side of the rank's, for the rows it shares."""
    layout, partition, scheme = window.layout, window.partition, window.run.scheme
    x = [np.full(plan.rows.matrix.shape[1], np.nan) for plan in window.plans]
    for row, (period, *_) in zip(x, window.plans, strict=True):
        if period in starts:
            row[layout.pg] = starts[period].pg
        if layout.with_slacks and period in starts and period - 1 in starts:
            assert RAMPS.slack_limits
            least, most = RAMPS.slack_limits(partition.network, partition.horizon, period)
            slack = np.clip(most - starts[period].pg + starts[period - 1].pg, 0, most - least)
            row[layout.parts[RAMPS.slack]] = np.where(np.isfinite(most), slack, 0.0)
    prices = {period: start.prices for period, start in starts.items()}
    multipliers = window.rows.multipliers(prices, scheme.coupling.ids)
    scheme.start_from(np.concatenate([np.zeros(0), *x]), window.cost_scale * multipliers)
