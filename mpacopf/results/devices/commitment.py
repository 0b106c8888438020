"""The schedule: which units are on in each period."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mpacopf.arrays import Bools, Floats
from mpacopf.grid.commitment import Commitment
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.results.devices.commitment_report import report
from mpacopf.results.devices.generators import UNIT_COLUMNS
from mpacopf.results.spec import (
    INTEGER,
    NUMBER,
    Column,
    Device,
    Excess,
    Figure,
    Period,
    TableSpec,
    Total,
)


def _has_schedule(network: Network, horizon: Horizon) -> bool:
    rules = horizon.commitment
    return rules is not None and (rules.is_chosen or horizon.status is not None)


def _rules(period: Period) -> Commitment:
    assert period.horizon.commitment
    return period.horizon.commitment


def _on(period: Period, earlier_by: int = 0) -> Bools:
    return period.horizon.is_on(period.network.generators, period.point.period - earlier_by)


def _switches(period: Period) -> Bools:
    if period.point.period:
        return _on(period) != _on(period, 1)
    before = _rules(period).initial_hours
    return np.where(_on(period), before < 0, before > 0)


def _switching_cost(period: Period) -> float:
    rules = _rules(period)
    costs = np.where(_on(period), rules.startup_cost, rules.shutdown_cost)
    return float(costs[_switches(period)].sum())


def _hours_too_early(period: Period) -> Floats:
    """For each unit that switches into the period, what its state before lacked in length.

    A rank holds the schedule of its own periods only. `verify` holds all of it.
    """
    rules, horizon, on = _rules(period), period.horizon, _on(period)
    early = np.where(on, rules.min_down_hours, rules.min_up_hours) * _switches(period)
    held_from = horizon.status.series.first if horizon.status else 0
    lasts = early > 0
    for back in range(1, period.point.period - held_from + 1):
        if not (lasts := lasts & (early > 0) & (_on(period, back) != on)).any():
            return early
        early[lasts] -= horizon.step_hours
    # An unknown past is long enough. A past in the present state adds nothing.
    past = np.where(on, -rules.initial_hours, rules.initial_hours).clip(min=0)
    return np.where(lasts, early - np.where(np.isnan(past) | (held_from > 0), np.inf, past), early)


def _check(period: Period) -> Iterator[Excess]:
    early, on, rows = _hours_too_early(period), _on(period), period.network.generators.row
    yield Excess("minimum up time", np.where(on, 0.0, early), "h", "gen", rows)
    yield Excess("minimum down time", np.where(on, early, 0.0), "h", "gen", rows)


def _shown(summary: Any) -> dict[str, str]:
    lines = {}
    if summary.switching_cost:
        lines["starts and stops"] = f"{summary.switching_cost:,.2f} of that cost"
    if summary.schedule:
        gap = summary.commitment_gap
        of_program = "gave up" if gap is None else f"has a gap of {round(100 * gap, 4):.2g} %"
        lines["schedule"] = f"by a heuristic, not proved optimal; its integer program {of_program}"
    return lines


_TABLE = TableSpec(
    "commitment",
    "With `--commit` or `generators.status`. A row a generator.",
    (UNIT_COLUMNS[0], Column("on", INTEGER, _on, "1 if the unit runs, and 0 if it is off")),
    applies=_has_schedule,
)
COMMITMENT = Device(
    "commitment",
    _TABLE,
    _check,
    cost=lambda p: _switching_cost(p) / p.horizon.step_hours,
    period_column=Column(
        "switching_cost", NUMBER, _switching_cost, "the part of `cost` that is for starts and stops"
    ),
    totals=(
        Total(
            "switching_cost",
            lambda tables, hours: tables["periods"]["switching_cost"].sum(),
            meaning="start-up and shut-down costs, which are part of `objective`",
            shown=_shown,
        ),
    ),
    figures=(
        Figure("schedule", str, "`heuristic` with `--commit`, whose schedule may not be the best"),
        Figure(
            "commitment_gap",
            float,
            "the relative gap of the integer program that proposed the schedule; of rolling "
            "windows, the largest. It does not bound the AC cost",
        ),
        Figure("commitment_trials", int, "how many schedules were tried on the AC network"),
    ),
    report=report,
)
