"""`controls.file`: a row for each control, with its range, its step and its largest change."""

import math

import numpy as np

from mpacopf.grid.controls import KINDS, SHIFT, SHUNT, TAP
from mpacopf.grid.network import Network
from mpacopf.inputs.controls.ranges import (
    Key,
    Range,
    Ranges,
    case_values,
    ids,
    own_ranges,
    usual_range,
)
from mpacopf.inputs.network.matpower import Case
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.tabular.names import quoted, squashed, whole_number
from mpacopf.inputs.tabular.table import Table, read_table
from mpacopf.inputs.validation import listing

MAX_POSITIONS = 10_000
_REQUIRED, _OPTIONAL = ("kind", "id", "min", "max"), ("step", "max_change")
_EXPECTED = "expected kind, id, min and max, and optionally step and max_change"
_RATIOS = 0.1, 10.0  # anything else is a percentage, a tap position or a voltage
_HALF_TURN = 180.0


def read_ranges(path: str, case: Case, network: Network, decimal: str) -> tuple[Ranges, list[str]]:
    """An empty `min` or `max` is the one that the control has without the file."""
    table = read_table(path, decimal=decimal)
    columns = _columns(table)
    numeric = [name for name in columns if name not in ("kind", "id")]
    numbers = table.numbers([columns[name] for name in numeric], infinite=True)
    defaults, ranges, idle = _Defaults(case, network), {}, []
    for row, (key, cells) in enumerate(zip(_keys(table, columns, case), numbers, strict=True)):
        given = {n: float(v) for n, v in zip(numeric, cells, strict=True) if not math.isnan(v)}
        if (default := defaults.of(key)) is None:
            idle.append(f"{KINDS[key[0]]} {key[1]}")
            continue
        if given.keys() & {"min", "max", "step"}:  # the case's steps belong to its own range
            default = Range(default.min, default.max)
        ranges[key] = default._replace(**given)  # type: ignore[arg-type]
        if problem := _problem(key[0], ranges[key]):
            raise table.error(f"{KINDS[key[0]]} {key[1]}: {problem}", row)
    notes = [f"{table.path.name} sets {len(ranges)} control(s)", *table.notes]
    return ranges, notes + [f"left out as out of service: {listing(idle)}"] * bool(idle)


def _columns(table: Table) -> dict[str, int]:
    if table.header_line is None:
        raise table.error(f"needs a header; {_EXPECTED}", row=0)
    found = {name: table.find(name) for name in (*_REQUIRED, *_OPTIONAL)}
    for column, name in enumerate(table.names):
        if name and column not in found.values() and table.is_numeric(column):
            raise table.error(f"unknown column {quoted([name])}; {_EXPECTED}")
    if missing := [name for name in _REQUIRED if found[name] is None]:
        raise table.error(f"has no column {quoted(missing)}; {_EXPECTED}")
    return {name: column for name, column in found.items() if column is not None}


def _keys(table: Table, columns: dict[str, int], case: Case) -> list[Key]:
    rows: dict[Key, int] = {}
    buses = set(case.bus[:, c.BUS_I].tolist())
    for row, cells in enumerate(table.rows):
        word, text = cells[columns["kind"]], cells[columns["id"]]
        if squashed(word) not in KINDS:
            raise table.error(f"kind is {quoted([word])}; it must be tap, shift or shunt", row)
        kind, label = KINDS.index(squashed(word)), whole_number(text)
        if label is None:
            meaning = "a bus number" if kind == SHUNT else "a branch's row in the case, from 1"
            raise table.error(f"id is {quoted([text])}; it must be {meaning}", row)
        if kind == SHUNT and label not in buses:
            raise table.error(f"the case has no bus {label}", row)
        if kind != SHUNT and not 1 <= label <= len(case.branch):
            raise table.error(f"the case has branches 1 to {len(case.branch)}, not {label}", row)
        if (first := rows.setdefault((kind, label), row)) != row:
            raise table.error(f"{word} {label} is on line {table.lines[first]} too; keep one", row)
    return list(rows)


class _Defaults:
    def __init__(self, case: Case, network: Network) -> None:
        self._own = own_ranges(case, with_locked=True)
        self._values = [
            dict(zip(ids(network, kind).tolist(), case_values(network, kind), strict=True))
            for kind in (TAP, SHIFT, SHUNT)
        ]

    def of(self, key: Key) -> Range | None:
        """None for equipment that is out of service."""
        kind, label = key
        if label not in self._values[kind]:
            return None
        return self._own.get(key) or usual_range(kind, self._values[kind][label])


def _problem(kind: int, given: Range) -> str:
    low, high, step = given.min, given.max, given.step
    if not np.isfinite([low, high, step]).all():
        return "min, max and step must be finite"
    if low > high:
        return f"min {low:g} is above max {high:g}"
    if kind == TAP and not _RATIOS[0] <= low <= high <= _RATIOS[1]:
        return f"{low:g} to {high:g} is no range of ratios; write them per unit, as 0.9 to 1.1"
    if kind == SHIFT and high - low > 2 * _HALF_TURN:
        return f"{low:g} to {high:g} degrees is more than a full turn"
    if step < 0 or given.max_change < 0:
        return "step and max_change must be 0 or more"
    if step > (high - low) * (1 + 1e-9) > 0:
        return f"step {step:g} is wider than the range; it is a size, not a count of steps"
    if step and (high - low) / step > MAX_POSITIONS:
        return f"step {step:g} gives more than {MAX_POSITIONS:,} positions; leave it empty"
    return ""
