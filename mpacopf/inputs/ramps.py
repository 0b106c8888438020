"""Ramp limits: a share of Pmax or the case's own, and a file that overrides either."""

import re
from pathlib import Path

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.errors import InputError
from mpacopf.grid.network import Generators
from mpacopf.inputs.network.generator_names import KEY_NAMES, OUT_OF_SERVICE, GeneratorNames
from mpacopf.inputs.settings.equipment import RampSettings
from mpacopf.inputs.tabular.names import quoted, squashed
from mpacopf.inputs.tabular.table import Table, read_table
from mpacopf.inputs.validation import listing

_RATE = re.compile(
    r"(?:ramp)?(?:rate|limit)?(up|down)?(?:ramp)?(?:rate|limit)?(?:mw(?:per)?min(?:ute)?)?"
)
_MOST_MISSPELT = 4  # with more unknown columns, the file is a general table of unit data
_EXPECTED = "expected gen and mw_per_min, or gen, up_mw_per_min and down_mw_per_min"


def read_ramps(
    settings: RampSettings, names: GeneratorNames, step_minutes: float, decimal: str
) -> tuple[Floats, Floats, list[str]]:
    """The largest rise and fall in one period, in per unit, and notes."""
    rate, note = _default_rate(settings, names.network.generators, step_minutes)
    rates, notes = {"up": rate, "down": rate.copy()}, [note]
    if settings.file:
        table = read_table(settings.file, decimal=decimal)
        listed = _override(rates, table, names)
        notes += [f"{Path(settings.file).name} sets {listed} generator(s)", *table.notes]
    return rates["up"] * step_minutes, rates["down"] * step_minutes, notes


def _default_rate(
    settings: RampSettings, generators: Generators, step_minutes: float
) -> tuple[Floats, str]:
    """Per minute."""
    if settings.source == "case":
        free = np.isinf(generators.case_ramp)
        if free.all() and not settings.file:
            raise InputError(
                "ramp.source is case, but the case's RAMP_30, RAMP_10 and RAMP_AGC are all 0; "
                "use --ramp or ramp.file"
            )
        note = f"; none given for gen {listing(generators.row[free])}" if free.any() else ""
        return generators.case_ramp.copy(), f"from the case's ramp columns{note}"
    percent = settings.percent_per_minute
    size = np.where(generators.pmax > 0, generators.pmax, np.abs(generators.pmin))
    rate = np.multiply(size, percent / 100, out=size.copy(), where=np.isfinite(size))
    return rate, f"{percent:g} % of Pmax a minute, {percent * step_minutes:g} % a period"


def _override(rates: dict[str, Floats], table: Table, names: GeneratorNames) -> int:
    """An empty cell leaves the limit as it is."""
    units, columns = names.by_row(table), _rate_columns(table)
    values = table.numbers(list(columns.values()), infinite=True)
    for row, _ in np.argwhere(values < 0)[:1]:
        raise table.error("a ramp limit is negative; limits up and down are both 0 or more", row)
    if empty := np.isnan(values).any(axis=1).sum():
        table.notes.append(f"{empty} row(s) with a missing value keep that limit as it was")
    for direction, limits in zip(columns, values.T, strict=True):
        given = ~np.isnan(limits) & (units != OUT_OF_SERVICE)
        rates[direction][units[given]] = limits[given] / names.network.base_mva
    return int(np.sum(units != OUT_OF_SERVICE))


def _rate_columns(table: Table) -> dict[str, int]:
    columns: dict[str, int] = {}
    unknown = []
    for column, name in enumerate(map(squashed, table.names)):
        if name and (match := _RATE.fullmatch(name)):
            for direction in [match[1]] if match[1] else ["up", "down"]:
                if columns.setdefault(direction, column) != column:
                    raise table.error(f"two columns give the limit {direction}; {_EXPECTED}")
        elif name not in ("", "bus", *map(squashed, KEY_NAMES)) and table.is_numeric(column):
            unknown.append(table.names[column])
    is_general = len(unknown) > _MOST_MISSPELT
    if suspects := [name for name in unknown if not is_general or "ramp" in squashed(name)]:
        raise table.error(f"unknown column {quoted(suspects[:1])}; {_EXPECTED}")
    if unknown:
        table.notes.append(f"not used: column {quoted(unknown, 4)}")
    if not columns:
        raise table.error(f"no column of limits; {_EXPECTED}")
    return columns
