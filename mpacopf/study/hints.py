"""Warm starts: the dispatch and the ramp prices of a similar study, or of the last window."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mpacopf.acopf.layout import Layout, ramp_range
from mpacopf.acopf.rows import PeriodRows
from mpacopf.arrays import Floats
from mpacopf.decomposition.scheme import Scheme
from mpacopf.errors import InputError
from mpacopf.grid.network import Network
from mpacopf.results.io.files import table_path
from mpacopf.results.summary import read_summary
from mpacopf.study.piece import Piece


@dataclass(frozen=True)
class Hint:
    """For one period. NaN in `pg` says nothing."""

    pg: Floats
    ramp_price: Floats


def read_hints(folder: Path, network: Network, periods: range) -> dict[int, Hint]:
    """Generators are matched by their row in the case, periods by their number."""
    from mpacopf.results.io.reader import PeriodReader

    read_summary(folder)
    dispatch, ramps = table_path(folder, "dispatch"), table_path(folder, "ramps")
    if dispatch is None:
        raise InputError("has no dispatch to start from", folder)
    outputs = PeriodReader(dispatch, ("gen", "pg_mw"))
    prices = ramps and PeriodReader(ramps, ("gen", "direction", "price"))
    hints = {}
    for period in range(periods.stop):
        rows, binding = outputs.take(period + 1), prices and prices.take(period + 1)
        if period in periods and len(rows["gen"]):
            pg = _by_generator(network, rows["gen"], rows["pg_mw"] / network.base_mva, np.nan)
            hints[period] = Hint(pg, np.zeros(len(pg)))
        if period in hints and binding:
            signed = np.where(binding["direction"] == "up", 1, -1) * binding["price"]
            hints[period].ramp_price[:] = _by_generator(network, binding["gen"], signed, 0.0)
            hints[period].ramp_price[:] *= network.base_mva
    return hints


def _by_generator(network: Network, rows: np.ndarray, values: Floats, missing: float) -> Floats:
    _, ours, theirs = np.intersect1d(network.generators.row, rows, return_indices=True)
    result = np.full(len(network.generators), missing)
    result[ours] = np.where(np.isfinite(values[theirs]), values[theirs], missing)
    return result


def apply_hints(
    scheme: Scheme, piece: Piece, layout: Layout, hints: dict[int, Hint], cost_scale: float
) -> None:
    """`hints` has to cover the period on either side of the piece, for the rows that it shares."""
    x = np.full((len(piece.periods), layout.size), np.nan)
    for row, period in zip(x, piece.periods, strict=True):
        if period in hints:
            row[layout.pg] = hints[period].pg
        if layout.with_slacks and period in hints and period - 1 in hints:
            down, up = ramp_range(piece.network, piece.horizon, period)
            slack = np.clip(up - hints[period].pg + hints[period - 1].pg, 0, down + up)
            row[layout.ramp_slack] = np.where(np.isfinite(up), slack, 0.0)
    periods, members = PeriodRows(piece.network, piece.horizon, layout).locate(scheme.coupling.ids)
    prices = np.zeros(len(periods))
    for period, hint in hints.items():
        rows = np.arange(*np.searchsorted(periods, [period, period + 1]))
        rows = rows[members[rows] < layout.generators]
        prices[rows] = cost_scale * hint.ramp_price[members[rows]]
    scheme.start_from(x.ravel(), prices)
