"""DC lines."""

from collections.abc import Iterator

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.grid.network import Network
from mpacopf.grid.solution import PeriodSolution
from mpacopf.results.charts import (
    PALETTE,
    Items,
    Trace,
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
    bus_column,
    outside,
)


def _delivered(network: Network, point: PeriodSolution) -> Floats:
    return point.dc_pf - network.dc_lines.loss0 - network.dc_lines.loss1 * point.dc_pf


def _injection(network: Network, point: PeriodSolution, pd: Floats, qd: Floats) -> Injection:
    power = -point.dc_pf + 1j * point.dc_qf, _delivered(network, point) + 1j * point.dc_qt
    return np.append(network.dc_lines.from_bus, network.dc_lines.to_bus), np.concatenate(power)


def _check(period: Period) -> Iterator[Excess]:
    lines, point = period.network.dc_lines, period.point
    for kind, unit, excess in (
        ("DC line P", "MW", outside(point.dc_pf, lines.pmin, lines.pmax)),
        ("DC line Q", "Mvar", outside(point.dc_qf, lines.qf_min, lines.qf_max)),
        ("DC line Q", "Mvar", outside(point.dc_qt, lines.qt_min, lines.qt_max)),
    ):
        yield Excess(kind, excess, unit, "DC line", lines.row)


def _report(found: Digest) -> Items:
    if (lines := found.tables.get("dclines")) is None:
        return
    traces = [
        Trace(
            f"line {line['dcline'][0]}, bus {line['from_bus'][0]} to {line['to_bus'][0]}",
            found.per_period(line["period"], line["pf_mw"]),
            colour,
        )
        for line, colour in zip(
            largest(lines, "dcline", abs(lines["pf_mw"]), 6), PALETTE, strict=False
        )
    ]
    yield found.over_time("dclines", "Power sent on the busiest lines", "MW", traces)


_TABLE = TableSpec(
    "dclines",
    "If the study has DC lines. A row a line.",
    (
        Column("dcline", INTEGER, lambda p: p.network.dc_lines.row, "its row in the case"),
        bus_column("from_bus", lambda network: network.dc_lines.from_bus, "the bus that sends"),
        bus_column("to_bus", lambda network: network.dc_lines.to_bus, "the bus that receives"),
        Column("pf_mw", POWER, "dc_pf", "sent at the from bus"),
        Column("pt_mw", POWER, lambda p: _delivered(p.network, p.point), "delivered at the to bus"),
        Column("qf_mvar", POWER, "dc_qf", "reactive power into the from bus"),
        Column("qt_mvar", POWER, "dc_qt", "reactive power into the to bus"),
    ),
    applies=lambda network, horizon: len(network.dc_lines) > 0,
    equipment="dc_lines",
)
DC_LINES = Device(
    "DC lines",
    _TABLE,
    _check,
    injection=_injection,
    is_transmission=True,
    cost=lambda p: p.network.dc_lines.cost.at(p.point.dc_pf).sum(),
    report=_report,
)
