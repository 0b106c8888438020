"""Cost curves from a CSV file or a sheet: a row for each polynomial, or for each point."""

import math
from collections import defaultdict
from difflib import get_close_matches

import numpy as np

from mpacopf.inputs.network.matpower import Case
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.tabular.names import quoted
from mpacopf.inputs.tabular.table import Table, read_table
from mpacopf.inputs.validation import listing

_POLYNOMIAL, _POINT, _SWITCHING = ("c2", "c1", "c0"), ("p_mw", "cost"), ("startup", "shutdown")
_NUMBERS = (*_POLYNOMIAL, *_POINT, *_SWITCHING)
_KEYS = ("gen", "name", "bus", "id", "element", "index")

Values = dict[str, float]  # one row's numbers, without its blanks


def read_cost_table(
    case: Case, path: str, decimal: str
) -> tuple[dict[int, list[float]], list[str]]:
    """Gen row from 0 -> its row of gencost; and notes."""
    table = read_table(path, decimal=decimal)
    columns = _columns(table)
    names = [name for name in _NUMBERS if name in columns]
    numbers = table.numbers([columns[name] for name in names]).tolist()
    by_unit: dict[int, dict[int, Values]] = defaultdict(dict)
    for row, unit in enumerate(_units(case, table, columns)):
        given = zip(names, numbers[row], strict=True)
        by_unit[unit][row] = {name: value for name, value in given if not math.isnan(value)}
    curves = {unit: _curve(table, rows) for unit, rows in by_unit.items()}
    terms = columns.keys() & set(_POLYNOMIAL)
    gaps = [
        table.lines[row]
        for rows in by_unit.values()
        for row, values in rows.items()
        if set() < terms & values.keys() < terms
    ]
    return curves, table.notes + [f"a blank term is taken as 0: line {listing(gaps)}"] * bool(gaps)


def _columns(table: Table) -> dict[str, int]:
    found = {name: table.find(name) for name in (*_KEYS, *_NUMBERS)}
    columns = {name: column for name, column in found.items() if column is not None}
    usage = "c2, c1 and c0 (the cost an hour is c2 P^2 + c1 P + c0), or p_mw and cost"
    if table.header_line is None:
        raise table.error(f"needs a header, with a column that names the unit and {usage}", row=0)
    for column, heading in enumerate(table.names):
        if column not in columns.values() and table.is_numeric(column):
            near = get_close_matches(heading.lower(), (*_KEYS, *_NUMBERS), n=1)
            advice = f"if it means {near[0]}, name it so once" if near else f"costs are {usage}"
            raise table.error(
                f"the column {quoted([heading])} is not known; {advice}, or remove it"
            )
    if not columns.keys() & {*_POLYNOMIAL, *_POINT}:
        raise table.error(f"has no costs; it needs {usage}")
    return columns


def _units(case: Case, table: Table, columns: dict[str, int]) -> list[int]:
    """The one unit that agrees with all the naming columns of each row."""
    known = {"gen": np.arange(1, len(case.gen) + 1), "bus": case.gen[:, c.GEN_BUS]}
    known |= case.identifiers.get("gen", {})
    cells = {
        name: list(map(_key, table.column(columns[name]))) for name in _KEYS if name in columns
    }
    names = set(map(_key, case.gen_names))
    if "gen" in cells and names and not all(cell.isdecimal() for cell in cells["gen"]):
        known["gen"] = np.array(case.gen_names)
    elif "name" in cells and names and not cells.keys() & known.keys():
        known["name"] = np.array(case.gen_names)
    keys = [name for name in known if name in cells]
    if not keys:
        raise table.error(f"needs columns that name each unit, out of {', '.join(known)}")
    units = defaultdict(list)
    for unit, key in enumerate(zip(*(known[name].tolist() for name in keys), strict=True)):
        units[tuple(map(_key, key))].append(unit)
    found = []
    for row, key in enumerate(zip(*(cells[name] for name in keys), strict=True)):
        if len(matching := units.get(key, [])) != 1:
            which = " and ".join(f"{name} {table.rows[row][columns[name]]!r}" for name in keys)
            advice = f"; tell them apart by {', '.join(known)}" if matching else ""
            raise table.error(
                f"the case has {len(matching) or 'no'} units with {which}{advice}", row
            )
        found.append(matching[0])
    return found


def _key(value: object) -> str:
    """A spreadsheet turns 01 into 1, and a program turns 1 into 1.0."""
    text = str(value).strip(" '\"").lower().removesuffix(".0")
    return (text.lstrip("0") or "0") if text.isdecimal() else text


def _curve(table: Table, rows: dict[int, Values]) -> list[float]:
    first, *later = rows
    switching = [max(values.get(name, 0) for values in rows.values()) for name in _SWITCHING]
    kinds = {name for values in rows.values() for name in values} - set(_SWITCHING)
    if kinds and kinds <= set(_POLYNOMIAL):
        if later:
            raise table.error("this unit is listed twice; keep one row", later[0])
        return [c.POLYNOMIAL, *switching, 3, *(rows[first].get(name, 0) for name in _POLYNOMIAL)]
    for row, values in rows.items():
        if values.keys() - set(_SWITCHING) != set(_POINT):
            raise table.error(
                "give a unit either c2, c1 and c0 (c1 alone for a price a MWh), or both p_mw and "
                "its cost an hour, on a row for each point",
                row,
            )
    points = sorted((values["p_mw"], values["cost"]) for values in rows.values())
    return [c.PW_LINEAR, *switching, len(points), *(number for point in points for number in point)]
