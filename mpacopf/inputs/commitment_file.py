"""`commitment.file`: minimum up and down times, must-run flags and initial states."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mpacopf.arrays import Bools, Floats, Ints
from mpacopf.errors import InputError
from mpacopf.grid.network import Generators
from mpacopf.inputs.network.generator_names import KEY_NAMES, OUT_OF_SERVICE, GeneratorNames
from mpacopf.inputs.tabular.cells import is_missing, to_number
from mpacopf.inputs.tabular.names import quoted, squashed
from mpacopf.inputs.tabular.table import Table, read_table

_HOURS = "(?:time)?(?:h|hrs?|hours?)?"
_HEADINGS = {
    "min_up_hours": f"min(?:imum)?up{_HOURS}",
    "min_down_hours": f"min(?:imum)?down{_HOURS}",
    "must_run": "mustrun",
    "initial_hours": "initial(?:h|hrs?|hours?)",
}
_FLAGS = {"true": 1.0, "yes": 1.0, "y": 1.0, "false": 0.0, "no": 0.0, "n": 0.0}
_EXPECTED = f"expected gen and any of {', '.join(_HEADINGS)}"
# With more columns that are none of ours, the file is a general table of unit data.
_MOST_MISSPELT = 4
_LIKE_OURS = re.compile(r"min(?:imum)?(?:up|down|dn|on|off|run)|^(?:up|down)time|^must|^init")


@dataclass(frozen=True)
class UnitRules:
    """Each array has an entry a generator."""

    rows: Ints
    min_up_hours: Floats
    min_down_hours: Floats
    must_run: Bools
    initial_hours: Floats  # NaN where not given
    lines: Ints
    path: Path | None = None

    @classmethod
    def none(cls, units: Generators, path: Path | None = None) -> "UnitRules":
        up, down, unknown = np.zeros(len(units)), np.zeros(len(units)), np.full(len(units), np.nan)
        return cls(units.row, up, down, up > 0, unknown, np.zeros(len(units), int), path)

    def error(self, unit: int, message: str) -> InputError:
        return InputError(f"gen {self.rows[unit]} {message}", self.path, int(self.lines[unit]))


def read_unit_rules(path: Path, names: GeneratorNames, decimal: str) -> tuple[UnitRules, list[str]]:
    """An empty cell sets no rule."""
    table, rules = read_table(path, decimal=decimal), UnitRules.none(names.network.generators, path)
    units = names.by_row(table)
    columns, used = _columns(table), np.flatnonzero(units != OUT_OF_SERVICE)
    rules.lines[units[used]] = np.take(table.lines, used)
    for name, column in columns.items() if len(used) else ():
        values = _values(table.take(used.tolist()), name, column)
        given = ~np.isnan(values)
        getattr(rules, name)[units[used][given]] = values[given]
    return rules, [f"{path.name} gives {', '.join(columns)} for {len(used)} unit(s)", *table.notes]


def _columns(table: Table) -> dict[str, int]:
    columns: dict[str, int] = {}
    others = []
    for column, heading in enumerate(table.names):
        word = squashed(heading)
        name = next((n for n, pattern in _HEADINGS.items() if re.fullmatch(pattern, word)), None)
        if name and columns.setdefault(name, column) != column:
            raise table.error(f"two columns give {name}; keep one")
        if not name and word not in ("", "bus", *map(squashed, KEY_NAMES)):
            others.append(column)
    for column in others:
        is_suspect = len(others) <= _MOST_MISSPELT and table.is_numeric(column)
        if is_suspect or _LIKE_OURS.search(squashed(table.names[column])):
            raise table.error(f"unknown column {quoted([table.names[column]])}; {_EXPECTED}")
    if others:
        table.notes.append(f"not used: column {quoted((table.names[c] for c in others), 4)}")
    if not columns:
        table.notes.append(f"{table.path.name} has no column of rules; {_EXPECTED}")
    return columns


def _values(table: Table, name: str, column: int) -> Floats:
    if name == "must_run":
        return np.array([_flag(table, row, cell) for row, cell in enumerate(table.column(column))])
    values = table.numbers([column], infinite=True)[:, 0]
    if name == "initial_hours":
        bad, rule = values == 0, "positive for a unit that is on, negative for one that is off"
    else:
        bad, rule = (values < 0) | np.isinf(values), "finite and 0 or more"
    for row in np.flatnonzero(bad)[:1]:
        raise table.error(f"{name} is {values[row]:g}; it must be {rule}, or left empty", row)
    return values


def _flag(table: Table, row: int, cell: str) -> float:
    if is_missing(cell):
        return np.nan
    value = _FLAGS.get(cell.lower(), to_number(cell.replace(",", "."), "point"))
    if value not in (0, 1):
        raise table.error(f"must_run is {quoted([cell])}; it must be 1 or 0, true or false", row)
    return value
