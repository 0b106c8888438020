"""Available power, minimum output and cost of generators, period by period."""

from dataclasses import replace
from typing import Literal

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.errors import InputError
from mpacopf.grid.horizon import GeneratorSeries, Series
from mpacopf.grid.network import Network
from mpacopf.inputs.network.generator_names import KEY_NAMES, OUT_OF_SERVICE, GeneratorNames
from mpacopf.inputs.series.readings import Readings, TimeTable
from mpacopf.inputs.series.regular import regularize
from mpacopf.inputs.series.time_series import Column
from mpacopf.inputs.series.timeline import Timeline
from mpacopf.inputs.settings.schema import Settings
from mpacopf.inputs.settings.series import ProfileSettings
from mpacopf.inputs.tabular.names import UNITS, megawatts_per_value, quoted, unit_of
from mpacopf.inputs.tabular.stamps import HOUR
from mpacopf.inputs.tabular.table import read_table
from mpacopf.inputs.validation import listing

Kind = Literal["available", "minimum", "cost"]
ROUNDING = 1e-9  # per unit
_VALUE_NAMES = {"available": "avail|pmax", "minimum": "min|pmin", "cost": "cost|price"}


def read_generator_series(
    kind: Kind, settings: Settings, names: GeneratorNames, timeline: Timeline
) -> tuple[GeneratorSeries | None, list[str], list[Column]]:
    if (path := getattr(settings.generators, kind)) is None:
        return None, [], []
    return *_read_file(kind, path, names, timeline, settings.profile), []


def _read_file(
    kind: Kind, path: str, names: GeneratorNames, timeline: Timeline, settings: ProfileSettings
) -> tuple[GeneratorSeries | None, list[str]]:
    """In per unit, or currency per unit and hour. None if all it lists is out of service."""
    sheet = TimeTable(read_table(path, decimal=settings.decimal), settings.date_order)
    readings, units, headings = _readings(sheet, kind, names)
    table, network = sheet.table, names.network
    used = np.flatnonzero(units != OUT_OF_SERVICE).tolist()
    if not used:
        return None, table.notes
    readings, units = readings.select(used), units[used]
    if kind == "available":
        floor = np.minimum(network.generators.pmin[units], 0) * network.base_mva
        readings.refuse(readings.values < floor, "is negative; 0 means that nothing is available")
    series = regularize(readings, settings.interpolate, table.notes)
    hours = timeline.row_step(series) / HOUR
    factors = [_factor(kind, headings[i], hours, network.base_mva, path) for i in used]
    values, how = timeline.align(replace(series, values=series.values * factors))
    summary = f"{table.path.name}, gen {listing(network.generators.row[units])}, {how}"
    notes = [summary, *table.notes, *_check(kind, values, units, network, path)]
    return GeneratorSeries(units, Series(values)), notes


def without_piecewise_costs(network: Network, units: Ints) -> tuple[Network, list[str]]:
    """A price replaces a piecewise-linear cost, which has no linear term to replace."""
    generators, lines = network.generators, network.generators.p_cost.lines
    priced = sorted(lines.keys() & set(units.tolist()))
    if not priced:
        return network, []
    cost = replace(generators.p_cost, lines={u: lines[u] for u in lines if u not in priced})
    note = f"replaces the whole piecewise-linear cost of gen {listing(generators.row[priced])}"
    return replace(network, generators=replace(generators, p_cost=cost)), [note]


def _readings(
    sheet: TimeTable, kind: Kind, names: GeneratorNames
) -> tuple[Readings, Ints, list[str]]:
    """The values, each column's generator, and the heading that gives each column's unit."""
    table = sheet.table
    if table.header_line is None or not any(map(sheet.name, sheet.columns)):
        message = "needs a header such as `time,2,3` (rows or names) or `time,gen,mw`"
        raise table.error(message, row=0)
    key = table.find(*KEY_NAMES[:-1])
    if key is None:
        remarks = [c for c in sheet.columns if table.examples(c) and not table.is_numeric(c)]
        if remarks:
            table.notes.append(f"not used, as it is text: {quoted(map(sheet.name, remarks))}")
        named = [c for c in sheet.columns if sheet.name(c) or table.examples(c)]
        readings = sheet.wide([column for column in named if column not in remarks] or named)
        return readings, names.indices(readings.names, table), readings.names
    others = [column for column in sheet.columns if column not in (key, table.find("bus"))]
    values = [column for column in others if table.is_numeric(column)]
    values = [c for c in values if c in sheet.named(f".*({_VALUE_NAMES[kind]}).*")] or values
    if len(values) != 1:
        found = quoted(map(sheet.name, values)) or "none"
        raise table.error(
            f"long form needs one column of values, or one named {kind}; it has {found}"
        )
    readings = sheet.long(key, values[0])
    first_rows = {line: row for row, line in enumerate(table.lines)}
    lines = np.where(np.isnan(readings.values), table.lines[-1], readings.lines).min(axis=0)
    units = names.indices(readings.names, table, [first_rows[line] for line in lines.tolist()])
    return readings, units, [sheet.name(values[0])] * len(units)


def _factor(kind: Kind, heading: str, hours: float, base_mva: float, path: str) -> float:
    unit = unit_of(heading)
    if unit in ("%", "pu"):
        needed = "currency per MWh" if kind == "cost" else "MW"
        raise InputError(f"column {heading!r} is in {unit}; give it in {needed}", path)
    if kind == "cost":
        return base_mva / UNITS[unit or "mwh"]
    return megawatts_per_value(heading, hours) / base_mva


def _check(kind: Kind, values: Floats, units: Ints, network: Network, path: str) -> list[str]:
    rows, pmax, base = (
        network.generators.row[units],
        network.generators.pmax[units],
        network.base_mva,
    )
    above = values > pmax + ROUNDING
    if kind == "minimum":
        for period, unit in np.argwhere(above)[:1]:
            raise InputError(
                f"gen {rows[unit]} has a minimum of {values[period, unit] * base:g} MW in period "
                f"{period + 1}, above its Pmax of {pmax[unit] * base:g} MW; lower it",
                path,
            )
    if kind != "available":
        return []
    highest = values.max(axis=0) * base
    like_shares = (highest > 0) & (highest <= 1) & (pmax * base >= 10)
    remarks = {
        "above Pmax at times, and capped there": above.any(axis=0),
        "never above 1; taken as MW, not as a share of Pmax": like_shares,
    }
    return [f"{text}: gen {listing(rows[which])}" for text, which in remarks.items() if which.any()]
