"""Generators, and the power that those with an availability series leave unused."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.results.charts import (
    PALETTE,
    Items,
    Trace,
    number,
)
from mpacopf.results.digest import Digest
from mpacopf.results.spec import (
    INTEGER,
    POWER,
    Column,
    Device,
    Excess,
    Period,
    TableSpec,
    Total,
    bus_column,
    outside,
)

UNIT_COLUMNS = (
    Column("gen", INTEGER, lambda p: p.network.generators.row, "its row in the case"),
    bus_column("bus", lambda network: network.generators.bus, "its bus"),
)


def _check(period: Period) -> Iterator[Excess]:
    units, horizon, point = period.network.generators, period.horizon, period.point
    excess = outside(point.pg, *horizon.pg_bounds(units, point.period))
    yield Excess("generator P", excess, "MW", "gen", units.row)
    excess = outside(point.qg, *horizon.qg_bounds(units, point.period))
    yield Excess("generator Q", excess, "Mvar", "gen", units.row)
    tied = ~np.isnan(units.q_per_p)
    excess = abs(point.qg[tied] - units.q_per_p[tied] * point.pg[tied])
    yield Excess("power factor", excess, "Mvar", "gen", units.row[tied])
    curve = units.capability
    excess = curve.p * point.pg[curve.unit] + curve.q * point.qg[curve.unit] - curve.limit
    on = horizon.is_on(units, point.period)[curve.unit]
    yield Excess("capability curve", excess[on], "MVA", "gen", units.row[curve.unit[on]])


def _cost(period: Period) -> float:
    units, horizon, point = period.network.generators, period.horizon, period.point
    on = horizon.is_on(units, point.period)
    active = horizon.p_cost(units, point.period).at(point.pg)
    return float(active[on].sum() + units.q_cost.at(point.qg)[on].sum())


_DISPATCH = TableSpec(
    "dispatch",
    "Always. A row a generator.",
    (
        *UNIT_COLUMNS,
        Column("pg_mw", POWER, "pg", "active output, positive into the bus", 0.1),
        Column("qg_mvar", POWER, "qg", "reactive output, positive into the bus", 1.0),
    ),
    equipment="generators",
)
GENERATORS = Device("generators", _DISPATCH, _check, cost=_cost)


def _with_series(period: Period) -> Ints:
    assert period.horizon.available is not None
    return np.sort(period.horizon.available.generators)


def _available(period: Period) -> Floats:
    return period.horizon.pg_bounds(period.network.generators, period.point.period)[1]


def _curtailed(period: Period) -> Floats:
    return np.maximum(_available(period) - period.point.pg, 0.0)


def _report(found: Digest) -> Items:
    if (table := found.tables.get("curtailment")) is None:
        return
    available, unused = table["available_mw"], table["curtailed_mw"]
    yield (
        f"Units with an availability series leave {number(unused.sum() * found.hours)} of "
        f"{number(available.sum() * found.hours)} MWh unused."
    )
    used = found.per_period(table["period"], available - unused)
    traces = [
        Trace("used", used, PALETTE[2], "stacked"),
        Trace("curtailed", found.per_period(table["period"], unused), PALETTE[4], "stacked"),
    ]
    yield found.over_time("curtailment", "Available power", "MW", traces)


def _shown(summary: Any) -> dict[str, str]:
    mwh = summary.curtailed_mwh or 0
    return {"curtailed": f"{mwh:,.2f} MWh"} if mwh >= 0.005 else {}


CURTAILMENT = Device(
    "curtailment",
    TableSpec(
        "curtailment",
        "With `generators.available`. A row for each generator in that file.",
        (
            *UNIT_COLUMNS,
            Column("available_mw", POWER, _available, "the period's Pmax"),
            Column("curtailed_mw", POWER, _curtailed, "available less produced, for any reason"),
        ),
        applies=lambda network, horizon: horizon.available is not None,
        select=_with_series,
    ),
    period_column=Column(
        "curtailed_mw",
        POWER,
        lambda p: _curtailed(p)[_with_series(p)].sum(),
        "the sum of the curtailment table",
    ),
    totals=(
        Total(
            "curtailed_mwh",
            lambda tables, hours: tables["curtailment"]["curtailed_mw"].sum() * hours,
            meaning="available energy that was not used",
            shown=_shown,
        ),
    ),
    report=_report,
)
