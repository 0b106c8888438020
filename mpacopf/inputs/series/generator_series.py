"""Available power, minimum output and cost of generators, period by period."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal, NamedTuple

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
from mpacopf.inputs.series.units import Unit
from mpacopf.inputs.settings.schema import Settings
from mpacopf.inputs.settings.series import FileOptions
from mpacopf.inputs.tabular.names import quoted, squashed
from mpacopf.inputs.tabular.stamps import HOUR
from mpacopf.inputs.validation import listing

Kind = Literal["available", "minimum", "cost"]
ROUNDING = 1e-9  # per unit


def _power(unit: Unit, hours: float, base_mva: float, pmax: float) -> float:
    shares = {"multiplier": pmax, "%": pmax / 100}
    return shares.get(unit.kind, unit.megawatts(hours) / base_mva)


def _price(unit: Unit, hours: float, base_mva: float, pmax: float) -> float:
    return np.nan if unit.kind in ("multiplier", "%") else base_mva / unit.size


class _Rules(NamedTuple):
    headings: tuple[str, ...]  # in long form, a part of the name of the column of values
    factor: Callable[[Unit, float, float, float], float]  # from the file's unit to the model's
    advice: str  # for a unit that is not known; {} is the setting


_POWER_ADVICE = "give it in MW, or say what it is with {}, '10 MW', or multiplier (of Pmax)"
_KINDS: dict[Kind, _Rules] = {
    "available": _Rules(("avail", "pmax"), _power, _POWER_ADVICE),
    "minimum": _Rules(("min",), _power, _POWER_ADVICE),
    "cost": _Rules(("cost", "price"), _price, "say what one unit of currency buys, as with {}h"),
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
        sheet = Sheet(options, lambda count: count > len(names))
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
    named = [s for s in values if any(part in squashed(s.name) for part in _KINDS[kind].headings)]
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
    sheet.mark([source for source, _ in pairs], "ignored", "its generator is out of service")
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
    series = regularize(readings, sheet.table.notes)
    hours, factors = timeline.row_step(series) / HOUR, []
    for name, unit, gen in zip(series.names, sheet.units(sources), gens, strict=True):
        factors.append(_KINDS[kind].factor(unit, hours, base, generators.pmax[gen]))
        share = unit.kind in ("multiplier", "%") and options.get("unit") is None
        if unit.kind in ("unknown", "pu") or share or not np.isfinite(factors[-1]):
            advice = _KINDS[kind].advice.format(options.fix("unit", "kW"))
            raise sheet.table.error(f"the unit of {quoted([name])} is not clear; {advice}")
    values, how = timeline.align(replace(series, values=series.values * factors), options)
    summary = f"{options.path.name}, gen {listing(generators.row[gens])}, {how}"
    return values, [summary, *_check(kind, values, gens, network, options)]


def _check(
    kind: Kind, values: Floats, gens: Ints, network: Network, options: FileOptions
) -> list[str]:
    rows, base = network.generators.row[gens], network.base_mva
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
