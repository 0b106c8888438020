"""Available power, minimum output, cost and status of generators, period by period."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.errors import InputError
from mpacopf.grid.horizon import GeneratorSeries, Series
from mpacopf.grid.network import Network
from mpacopf.inputs.network.generator_names import KEY_NAMES, OUT_OF_SERVICE, GeneratorNames
from mpacopf.inputs.series.readings import Sheet, Source
from mpacopf.inputs.series.regular import regularize
from mpacopf.inputs.series.time_series import Column
from mpacopf.inputs.series.timeline import Timeline
from mpacopf.inputs.settings.schema import Settings
from mpacopf.inputs.settings.series import FileOptions
from mpacopf.inputs.tabular.names import quoted, squashed
from mpacopf.inputs.tabular.stamps import HOUR
from mpacopf.inputs.validation import listing

Kind = Literal["available", "minimum", "cost", "status"]
ROUNDING = 1e-9  # per unit
_SWITCHED_OFF = "out of service in the case (see generators.in_service)"
# In long form, what the heading of the values holds.
_HEADINGS = {
    "available": "avail|pmax",
    "minimum": "min",
    "cost": "cost|price",
    "status": "^on$|stat(us|e)",
}


def read_generator_series(
    kind: Kind, settings: Settings, names: GeneratorNames, timeline: Timeline
) -> tuple[GeneratorSeries | None, list[str], list[Column]]:
    """In per unit, or currency per unit and hour. None if it lists nothing that is in service."""
    units = np.zeros(0, dtype=np.int64)
    blocks: list[Floats] = []
    notes: list[str] = []
    columns: list[Column] = []
    for options in settings.generators.options(kind, settings.profile):
        sheet = Sheet(options, lambda count: count > len(names), names.has)
        sources, own = _sources(sheet, kind, names)
        if len(twice := np.intersect1d(units, own)):
            rows = listing(names.network.generators.row[twice])
            raise sheet.table.error(f"gen {rows} is in an earlier file of generators.{kind} too")
        if sources:
            values, remarks = _values(sheet, kind, sources, own, names.network, timeline)
            units, blocks, notes = np.append(units, own), [*blocks, values], notes + remarks
        columns += sheet.report()
        notes += sheet.table.notes
    return GeneratorSeries(units, Series(np.hstack(blocks))) if blocks else None, notes, columns


def without_piecewise_costs(network: Network, units: Ints) -> tuple[Network, list[str]]:
    """A price replaces a piecewise-linear cost, which has no linear term to replace."""
    generators, lines = network.generators, network.generators.p_cost.lines
    priced = sorted(lines.keys() & set(units.tolist()))
    if not priced:
        return network, []
    cost = replace(generators.p_cost, lines={u: lines[u] for u in lines if u not in priced})
    note = f"replaces the whole piecewise-linear cost of gen {listing(generators.row[priced])}"
    return replace(network, generators=replace(generators, p_cost=cost)), [note]


def _offered(sheet: Sheet, kind: Kind, names: GeneratorNames) -> list[Source]:
    """The columns of wide form, or the labels of long form."""
    table = sheet.table
    key = table.find(*KEY_NAMES[:-1])
    keys = [s for s in sheet.columns if s.column == key and s not in sheet.unit_columns]
    if not (keys := keys or sheet.label_columns()):
        return sheet.numeric + [s for s in sheet.texts if names.has(s.name)]
    values = [s for s in sheet.numeric if s not in keys and squashed(s.name) != "bus"]
    named = [s for s in values if re.search(_HEADINGS[kind], squashed(s.name))]
    mapped = [s for s in values if sheet.options.get("column") in (s.name, squashed(s.name))]
    if len(values := mapped or named or values) != 1:
        fix = sheet.options.fix("column", values[0].name) if values else "a header `time,gen,mw`"
        found = quoted(source.name for source in values) or "none"
        raise table.error(f"long form needs one column of values, and has {found}; use {fix}")
    sheet.mark(values, kind, "holds the values")
    return [label._replace(column=values[0].column) for label in sheet.labels(keys)]


def _sources(sheet: Sheet, kind: Kind, names: GeneratorNames) -> tuple[list[Source], Ints]:
    """The series to read, and the generator that each feeds."""
    table, offered, feeds = sheet.table, _offered(sheet, kind, names), sheet.options.feeds()
    handles = {squashed(sheet.handle(source)): source for source in offered}
    pairs = [(handles[squashed(name)], gen) for name, gen in feeds if squashed(name) in handles]
    mapped = {source for source, _ in pairs}
    for source in (source for source in offered if source not in mapped):
        if names.has(source.name):
            pairs.append((source, source.name))
        elif mapped or squashed(source.name) in ("total", "sum"):
            sheet.mark([source], "ignored", "names no generator")
        else:
            fix = sheet.options.fix("feeds", f"{sheet.handle(source)}=GEN")
            cause = names.unknown(sheet.handle(source))
            raise table.error(f"{cause}. Or say which it feeds with {fix}", source.row)
    if not pairs:
        raise table.error("needs a header such as `time,2,3` (rows or names) or `time,gen,mw`", 0)
    rows = None if pairs[0][0].row is None else [source.row or 0 for source, _ in pairs]
    units = names.indices([gen for _, gen in pairs], replace(table, notes=[]), rows)
    used = [
        source for (source, _), unit in zip(pairs, units, strict=True) if unit != OUT_OF_SERVICE
    ]
    sheet.mark([source for source, _ in pairs], "ignored", _SWITCHED_OFF)
    units = units[units != OUT_OF_SERVICE]
    for source, row in zip(used, names.network.generators.row[units], strict=True):
        sheet.mark([source], kind, f"feeds gen {row}")
    return used, units


def _values(
    sheet: Sheet,
    kind: Kind,
    sources: list[Source],
    gens: Ints,
    network: Network,
    timeline: Timeline,
) -> tuple[Floats, list[str]]:
    options, generators, base = sheet.options, network.generators, network.base_mva
    readings = sheet.read(sources)
    if kind == "available":
        floor = np.minimum(generators.pmin[gens], 0) * base
        readings.refuse(readings.values < floor, "is negative; 0 means that nothing is available")
    if kind == "status":
        readings.refuse(np.abs(readings.values * (readings.values - 1)) > 0, "is neither 0 nor 1")
    series = regularize(readings, sheet.table.notes)
    if kind == "status":
        values, how = timeline.align(replace(series, is_held=True), options)
        values = values.round(9)
    else:
        hours = timeline.row_step(series) / HOUR
        factors = [*_factors(sheet, kind, sources, generators.pmax[gens], hours, base)]
        values, how = timeline.align(replace(series, values=series.values * factors), options)
    summary = f"{options.path.name}, gen {listing(generators.row[gens])}, {how}"
    return values, [summary, *_check(kind, values, gens, network, options)]


def _factors(
    sheet: Sheet, kind: Kind, sources: list[Source], pmax: Floats, hours: float, base_mva: float
) -> Iterator[float]:
    """From each source's unit to the model's."""
    for source, unit, size in zip(sources, sheet.units_of(sources), pmax, strict=True):
        shares = {"multiplier": size, "factor": size, "%": size / 100}
        if kind == "cost":
            factor = np.nan if unit.kind in shares else base_mva / unit.size
            advice = "say what one unit of currency buys, as with {}h"
        else:
            factor = shares.get(unit.kind, unit.megawatts(hours) / base_mva)
            advice = "give it in MW, or say what it is with {}, '10 MW', or multiplier (of Pmax)"
        guessed = unit.kind in shares and sheet.options.get("unit") is None
        if unit.kind in ("unknown", "pu") or guessed or not np.isfinite(factor):
            advice = advice.format(sheet.options.fix("unit", "kW"))
            raise sheet.table.error(f"the unit of {quoted([source.name])} is not clear; {advice}")
        yield factor


def _check(
    kind: Kind, values: Floats, gens: Ints, network: Network, options: FileOptions
) -> list[str]:
    rows, base = network.generators.row[gens], network.base_mva
    for period, unit in np.argwhere((values % 1 != 0) & (kind == "status"))[:1]:
        message = f"gen {rows[unit]} is on for only a part of period {period + 1}"
        raise InputError(f"{message}; give it one status a period", options.path)
    power, pmax = values * base, network.generators.pmax[gens] * base
    above = power > pmax + ROUNDING * base
    for period, unit in np.argwhere(above & (kind == "minimum"))[:1]:
        raise InputError(
            f"gen {rows[unit]} has a minimum of {power[period, unit]:g} MW in period {period + 1}, "
            f"above its Pmax of {pmax[unit]:g} MW; lower it",
            options.path,
        )
    small = power.any(axis=0) & (power.max(axis=0) <= 1) & (pmax >= 10)
    remarks = {
        "above Pmax at times, and capped there": above.any(axis=0),
        "never above 1 MW; generators.unit=multiplier would take shares of Pmax": small,
    }
    notes = [
        f"{text}: gen {listing(rows[which])}" for text, which in remarks.items() if which.any()
    ]
    return notes if kind == "available" else []
