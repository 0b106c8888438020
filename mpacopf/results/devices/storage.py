"""Storage units, and the energy that they carry from period to period."""

from collections.abc import Iterator

import numpy as np

from mpacopf.arrays import Bools, Floats
from mpacopf.grid.solution import PeriodSolution
from mpacopf.inputs.validation import counted
from mpacopf.results.charts import (
    GREY,
    PALETTE,
    Items,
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
    Period,
    Table,
    TableSpec,
    Total,
    bus_column,
    outside,
)

NEGLIGIBLE_CHARGE = 1e-4  # per unit
_NEGLIGIBLE_WASTE = 1e-6  # per unit times hours: a tenth of what the check allows


def is_simultaneous(point: PeriodSolution) -> Bools:
    return np.minimum(point.charge, point.discharge) > NEGLIGIBLE_CHARGE


def netted(period: Period) -> dict[str, Floats]:
    """Charge and discharge less their common part, wherever that part wastes no energy."""
    units, point = period.network.storage, period.point
    common = np.minimum(point.charge, point.discharge)
    waste = period.horizon.step_hours * (1 / units.discharge_efficiency - units.charge_efficiency)
    common = np.where(abs(common) * waste <= _NEGLIGIBLE_WASTE, common, 0.0)
    return {"charge": point.charge - common, "discharge": point.discharge - common}


def _check(period: Period) -> Iterator[Excess]:
    units, point = period.network.storage, period.point
    apparent = np.hypot(point.ps, point.qs)
    current_squared = (apparent / point.vm[units.bus]) ** 2
    output = point.discharge - point.charge - units.p_loss - units.r * current_squared
    converter_q = point.qs + units.q_loss + units.x * current_squared
    stored = period.horizon.step_hours * (
        units.charge_efficiency * point.charge - point.discharge / units.discharge_efficiency
    )
    for kind, unit, excess in (
        ("storage output", "MW", abs(point.ps - output)),
        ("storage Q", "Mvar", outside(point.qs, units.qmin, units.qmax)),
        ("storage Q", "Mvar", outside(converter_q, units.qmin, units.qmax)),
        ("storage rating", "MVA", apparent - units.rating),
        ("charge", "MW", outside(point.charge, 0.0, units.charge_rating)),
        ("discharge", "MW", outside(point.discharge, 0.0, units.discharge_rating)),
        ("energy balance", "MWh", abs(point.energy_end - point.energy_start - stored)),
        ("energy limit", "MWh", outside(point.energy_start, 0.0, units.energy_rating)),
        ("energy limit", "MWh", outside(point.energy_end, 0.0, units.energy_rating)),
        *((kind, "MWh", abs(gap)) for kind, gap in _energy_links(period)),
    ):
        yield Excess(kind, excess, unit, "storage", units.row)
    if units.is_exclusive:
        both = np.minimum(point.charge, point.discharge) * is_simultaneous(point)
        yield Excess("both directions", both, "MW", "storage", units.row)


def _energy_links(period: Period) -> Iterator[tuple[str, Floats]]:
    horizon, units, point = period.horizon, period.network.storage, period.point
    if period.is_first and horizon.final_energy != "cyclic":
        yield "initial energy", point.energy_start - units.energy
    else:
        kind = "cyclic energy" if period.is_first else "energy link"
        yield kind, point.energy_start - period.previous("energy_end")
    if point.period == horizon.periods[-1] and horizon.final_energy == "fixed":
        yield "final energy", point.energy_end - units.final_energy


def _warning(periods: int) -> str:
    return (
        f"storage charges and discharges at once in {counted(periods, 'period')}; see the storage "
        "table, or forbid it with storage.exclusive"
    )


def _report(found: Digest) -> Items:
    if (table := found.tables.get("storage")) is None:
        return
    given, taken = (np.maximum(sign * table["ps_mw"], 0) for sign in (1, -1))
    yield (
        f"Storage ({counted(len(set(table['storage'])), 'unit')}) takes "
        f"{number(taken.sum() * found.hours)} MWh from the grid and gives it "
        f"{number(given.sum() * found.hours)} MWh."
    )
    traces = [
        Trace("into the grid", found.per_period(table["period"], given), PALETTE[2], "stacked"),
        Trace("from the grid", -found.per_period(table["period"], taken), PALETTE[4], "stacked"),
    ]
    yield found.over_time("storage_power", "Power of all storage", "MW", traces)
    stack = _energy_stack(found, table)
    yield found.over_time("storage_energy", "Energy held at the end of each period", "MWh", stack)


def _energy_stack(found: Digest, table: Table) -> list[Trace]:
    """The fullest units one by one, and the rest together."""
    energy, traces = table["energy_end_mwh"], []
    for unit, colour in zip(largest(table, "storage", energy, 6), PALETTE, strict=False):
        label = f"storage {unit['storage'][0]}, bus {unit['bus'][0]}"
        held = found.per_period(unit["period"], unit["energy_end_mwh"])
        traces.append(Trace(label, held, colour, "stacked"))
    if others := len(set(table["storage"])) - len(traces):
        rest = found.per_period(table["period"], energy) - sum(trace.values for trace in traces)
        traces.append(Trace(counted(others, "other"), rest, GREY, "stacked"))
    return traces


_INTO_BUS = "output, positive into the bus, after converter losses"
_TABLE = TableSpec(
    "storage",
    "If the study has storage. A row a unit.",
    (
        Column("storage", INTEGER, lambda p: p.network.storage.row, "its row in its input table"),
        bus_column("bus", lambda network: network.storage.bus, "its bus"),
        Column("ps_mw", POWER, "ps", _INTO_BUS, 0.1),
        Column("qs_mvar", POWER, "qs", _INTO_BUS),
        Column("charge_mw", POWER, "charge", "power taken to charge, 0 or more"),
        Column("discharge_mw", POWER, "discharge", "power given by discharging, 0 or more"),
        Column("energy_start_mwh", POWER, "energy_start", "energy held as the period starts"),
        Column("energy_end_mwh", POWER, "energy_end", "energy held as it ends", 0.1),
        Column(
            "simultaneous",
            INTEGER,
            lambda p: is_simultaneous(p.point),
            "1 if charge and discharge both exceed 1e-4 per unit, which a real battery cannot do",
        ),
    ),
    applies=lambda network, horizon: len(network.storage) > 0,
    equipment="storage",
)
STORAGE = Device(
    "storage",
    _TABLE,
    _check,
    coupling_kinds=("energy link", "cyclic energy"),
    carried=("energy_end",),
    injection=lambda network, point, pd, qd: (network.storage.bus, point.ps + 1j * point.qs),
    period_column=Column("storage_mw", POWER, lambda p: p.point.ps.sum(), "the sum of `ps_mw`"),
    totals=(
        Total(
            "simultaneous_storage_periods",
            lambda tables, hours: int(tables["storage"]["simultaneous"].any()),
            _warning,
            "the number of periods in which a unit charges and discharges at once",
            int,
        ),
    ),
    tidy=netted,
    report=_report,
)
