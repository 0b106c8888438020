"""Load that is not served."""

from collections.abc import Iterator

import numpy as np

from mpacopf.arrays import Bools, Floats
from mpacopf.grid.network import Network
from mpacopf.grid.solution import PeriodSolution
from mpacopf.inputs.validation import counted
from mpacopf.results.charts import (
    ALARM,
    LISTED,
    Items,
    Listing,
    Trace,
    number,
)
from mpacopf.results.digest import Digest, largest
from mpacopf.results.spec import (
    INTEGER,
    POWER,
    Column,
    Device,
    Excess,
    Injection,
    Period,
    TableSpec,
    Total,
    outside,
)

_NEGLIGIBLE = 1e-6  # per unit: an interior point leaves variables a hair off their bounds


def _is_shed(period: Period) -> Bools:
    return ~(abs(period.point.shed) <= _NEGLIGIBLE)  # keeps a NaN in sight


def _reactive(shed: Floats, pd: Floats, qd: Floats) -> Floats:
    return np.asarray(shed * np.divide(qd, pd, out=np.zeros(len(pd)), where=pd > 0))


def _injection(network: Network, point: PeriodSolution, pd: Floats, qd: Floats) -> Injection:
    buses = np.flatnonzero(shed := point.shed)
    return buses, shed[buses] + 1j * _reactive(shed[buses], pd[buses], qd[buses])


def _check(period: Period) -> Iterator[Excess]:
    excess = outside(period.point.shed, 0.0, np.maximum(period.load[0], 0.0))
    yield Excess("shedding", excess, "MW", "bus", period.network.buses.number)


def _warning(mwh: float) -> str:
    size = f"{mwh:,.2f}" if mwh >= 1 else f"{mwh:.2g}"
    return f"{size} MWh of load was shed; the shedding table says where and when"


def _report(found: Digest) -> Items:
    table = found.tables.get("shedding")
    if table is None or not len(table["period"]):
        return
    shed = found.per_period(table["period"], table["shed_mw"])
    yield (
        f"Load is lost at {counted(len(set(table['bus'])), 'bus', 'buses')} in "
        f"{counted((shed > 0).sum(), 'period')}. The cost includes it, at the shedding price."
    )
    traces = [Trace("shed", shed, ALARM, "stacked")]
    yield found.over_time("shedding", "Load not served", "MW", traces)
    rows = [
        (
            str(bus["bus"][0]),
            number(bus["shed_mw"].sum() * found.hours),
            number(bus["shed_mw"].max()),
            str(bus["period"][bus["shed_mw"].argmax()]),
            str(len(bus["period"])),
        )
        for bus in largest(table, "bus", table["shed_mw"], LISTED)
    ]
    columns = ("bus", "MWh shed", "peak MW", "in period", "periods with shedding")
    yield Listing("Buses that lose the most", columns, rows)


_TABLE = TableSpec(
    "shedding",
    "With `shedding.price`. A row for each bus that loses more than 1e-6 per unit of load.",
    (
        Column("bus", INTEGER, lambda p: p.network.buses.number, "the case's bus number"),
        Column("shed_mw", POWER, "shed", "active load not served"),
        Column(
            "shed_mvar",
            POWER,
            lambda p: _reactive(p.point.shed, *p.load),
            "reactive load not served",
        ),
    ),
    applies=lambda network, horizon: horizon.shed_price is not None,
    select=lambda p: np.flatnonzero(_is_shed(p)),
    why_no_row="sheds nothing",
)
SHEDDING = Device(
    "shed load",
    _TABLE,
    _check,
    injection=_injection,
    cost=lambda p: (p.horizon.shed_price or 0.0) * p.point.shed.sum(),
    period_column=Column("shed_mw", POWER, lambda p: p.point.shed.sum(), "load not served"),
    totals=(
        Total(
            "shed_mwh",
            lambda tables, hours: tables["shedding"]["shed_mw"].sum() * hours,
            _warning,
            "energy not served",
        ),
    ),
    tidy=lambda p: {"shed": np.where(_is_shed(p), p.point.shed, 0.0)},
    report=_report,
    colour=ALARM,
)
