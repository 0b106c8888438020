"""The generators in the integer program.

With u for being on, a unit's output is pmin * u + above, where 0 <= above <= (pmax - pmin) * u.
Minimum times are the turn-on and turn-off inequalities of Rajan and Takriti.
"""

from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Bools, Floats, Ints
from mpacopf.commitment.fleet import Fleet
from mpacopf.commitment.highs import ABSENT, Program, Term
from mpacopf.commitment.segments import corners, slopes


class Units(NamedTuple):
    """Columns, by period and unit."""

    on: Ints
    was_on: Ints  # in the period before
    above: Ints  # the output above the minimum


class _End(NamedTuple):
    """The units at one end of each step from a period to the next."""

    pmin: Floats
    pmax: Floats
    on: Ints
    above: Ints


def add_units(program: Program, fleet: Fleet, penalty: float) -> Units:
    """`penalty` is the price of a first ramp or a reserve that cannot be kept."""
    points = corners(fleet.network.generators.p_cost, fleet.pmin, fleet.pmax)
    costs, span = fleet.cost(points), fleet.pmax - fleet.pmin
    slope, before = slopes(points, costs), fleet.rules.initial_hours
    first = program.add_columns(before > 0, ~(before < 0))
    on = program.add_columns(fleet.must_be_on, fleet.may_be_on, costs[0])
    above = program.add_columns_where((span > 0) & fleet.may_be_on, span, slope[0])
    units = Units(on, np.vstack([first, on[:-1]]), above)
    for corner, steeper in zip(points[1:-1], np.diff(slope, axis=0), strict=True):
        bends = (steeper > 0) & (above != ABSENT)
        past = program.add_columns_where(bends, np.inf, steeper)
        program.constrain(bends, 0, [(1, past), (-1, above), (corner - fleet.pmin, on)], np.inf)
    _add_limits(program, fleet, units, *_add_switches(program, fleet, units), penalty)
    if fleet.rules.reserve:
        _add_reserve(program, fleet, units, penalty)
    return units


def _add_switches(program: Program, fleet: Fleet, units: Units) -> tuple[Ints, Ints]:
    """The columns of starts and stops, for the units to which they matter."""
    rules, (fall, rise) = fleet.rules, fleet.ramp_limits
    up, down = fleet.periods_in(rules.min_up_hours), fleet.periods_in(rules.min_down_hours)
    is_slow = (np.maximum(np.minimum(fall, rise), fleet.pmin) < fleet.pmax).any(axis=0)
    matters = (rules.startup_cost + rules.shutdown_cost > 0) | (up > 1) | (down > 1) | is_slow
    switches = (~fleet.must_be_on).any(axis=0) | (rules.initial_hours < 0)
    where = np.tile(matters & switches, (len(units.on), 1))
    where[0] &= ~np.isnan(rules.initial_hours)
    starts = program.add_columns_where(where, 1, rules.startup_cost)
    stops = program.add_columns_where(where, 1, rules.shutdown_cost)
    program.constrain(where, 0, [(1, units.on), (-1, units.was_on), (-1, starts), (1, stops)], 0)
    program.constrain(where & (up > 1), -np.inf, [*_recent(starts, up), (-1, units.on)], 0)
    program.constrain(where & (down > 1), -np.inf, [*_recent(stops, down), (1, units.on)], 1)
    return starts, stops


def _recent(columns: Ints, periods: Ints) -> list[Term]:
    """The sum over each unit's last so many periods."""
    return [
        (lag < periods, _earlier(columns, lag, ABSENT)) for lag in range(periods.max(initial=0))
    ]


def _earlier(table: np.ndarray, lag: int, fill: object) -> np.ndarray:
    shifted = np.roll(table, lag, axis=0)
    shifted[:lag] = fill
    return shifted


def _add_limits(
    program: Program, fleet: Fleet, units: Units, starts: Ints, stops: Ints, penalty: float
) -> None:
    """Pmax and the ramps. A unit starts to, and stops from, its minimum if that is more."""
    (on, was_on, above), pmin, pmax = units, fleet.pmin, fleet.pmax
    pmin_before, pmax_before, above_before = _before(program, fleet, above)
    fall, rise = (
        np.minimum(limit, 2 * abs(np.array([pmin, pmax, pmax_before])).max(axis=0))
        for limit in fleet.ramp_limits
    )
    now, then = _End(pmin, pmax, on, above), _End(pmin_before, pmax_before, was_on, above_before)
    is_limited = np.isfinite(fleet.ramp_limits)
    _add_ramp(program, is_limited[1], now, then, rise, starts, penalty)
    _add_ramp(program, is_limited[0], then, now, fall, stops, penalty)
    capacity: list[Term] = [(1, above), (pmin - pmax, on)]
    is_open = fleet.is_open & (above != ABSENT)
    at_start = (pmax - np.maximum(rise, pmin)).clip(min=0)
    program.constrain(is_open, -np.inf, [*capacity, (at_start, starts)], 0)
    at_stop = _later((pmax_before - np.maximum(fall, pmin_before)).clip(min=0), 0)
    next_stops = _later(stops, ABSENT)
    tighter = is_open & (next_stops != ABSENT) & (at_stop > 0)
    program.constrain(tighter, -np.inf, [*capacity, (at_stop, next_stops)], 0)


def _add_ramp(
    program: Program,
    is_limited: Bools,
    high: _End,
    low: _End,
    limit: Floats,
    switch: Ints,
    penalty: float,
) -> None:
    """How far the output at one end of a step may exceed that at the other.

    `switch` is 1 where the unit is on at the high end only. Only the first step may break.
    """
    binds = is_limited & (high.pmax - low.pmin > limit)
    binds |= is_limited & (switch != ABSENT) & (high.pmax > np.maximum(limit, high.pmin))
    if_on = limit + low.pmin - high.pmin
    if_switching = np.maximum(limit, high.pmin) - high.pmin
    is_first = (np.arange(len(binds)) == 0)[:, None]
    excess = program.add_columns_where(binds & is_first, np.inf, penalty)
    change: list[Term] = [(1, high.above), (-1, low.above), (-1, excess)]
    allowed: list[Term] = [(-if_on, high.on), (if_on - if_switching, switch)]
    program.constrain(binds, -np.inf, change + allowed, 0)


def _before(program: Program, fleet: Fleet, above: Ints) -> tuple[Floats, Floats, Ints]:
    """The bounds and the column of the period before. The initial output is a fixed column."""
    horizon, units = fleet.horizon, fleet.network.generators
    pg = np.zeros(len(units)) if horizon.initial_pg is None else np.nan_to_num(horizon.initial_pg)
    least = horizon.running_bounds(units, max(horizon.periods.start - 1, 0))[0]
    least = np.where(pg == 0, 0.0, np.minimum(np.maximum(least, fleet.pmin[0].clip(max=0)), pg))
    extra = pg - least
    pmin, pmax = _earlier(fleet.pmin, 1, least), _earlier(fleet.pmax, 1, np.maximum(pg, 0))
    return pmin, pmax, _earlier(above, 1, program.add_columns(extra, extra))


def _later(table: np.ndarray, fill: object) -> np.ndarray:
    return _earlier(table[::-1], 1, fill)[::-1]


def _add_reserve(program: Program, fleet: Fleet, units: Units, penalty: float) -> None:
    horizon, holds = fleet.horizon, fleet.rules.holds_reserve
    needed = fleet.rules.reserve * np.array([horizon.load.at(t)[0].sum() for t in horizon.periods])
    missing = program.add_columns(np.zeros((len(needed), 1)), np.inf, penalty)
    span = (fleet.pmax - fleet.pmin)[:, holds]
    values = np.hstack([span, -np.ones(span.shape), np.ones(missing.shape)])
    columns = np.hstack([units.on[:, holds], units.above[:, holds], missing])
    program.add_rows(needed, values, columns, np.inf)
