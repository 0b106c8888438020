"""The dispatch that the first period ramps from: the case's, a file's or an earlier result's."""

import json
from pathlib import Path

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.errors import InputError
from mpacopf.inputs.files import read_text
from mpacopf.inputs.network.generator_names import OUT_OF_SERVICE, GeneratorNames
from mpacopf.inputs.tabular.table import Table, read_table
from mpacopf.inputs.validation import listing

ROUNDING = 1e-6  # per unit


def read_initial(source: str, names: GeneratorNames, decimal: str) -> tuple[Floats, list[str]]:
    """In per unit; NaN for a generator that the source does not list."""
    generators = names.network.generators
    if source == "case":
        pg, notes = generators.pg.copy(), ["the case's Pg"]
    elif Path(source).is_dir():
        status, table = _status(Path(source)), _last_period(dispatch_file(source))
        pg = _dispatch(table, names)
        notes = [f"the last period of {source} ({status})", *table.notes]
    else:
        table = read_table(source, decimal=decimal)
        pg = _dispatch(_last_rows(table), names)
        notes = [Path(source).name, *table.notes]
    outside = (pg < generators.pmin - ROUNDING) | (pg > generators.pmax + ROUNDING)
    remarks = {
        "not given, so free in the first period": np.isnan(pg),
        "outside Pmin to Pmax, so the first ramp limit widens to reach them": outside,
    }
    rows = generators.row
    return pg, notes + [
        f"{text}: gen {listing(rows[on])}" for text, on in remarks.items() if on.any()
    ]


def dispatch_file(source: str) -> Path:
    """The file itself, or a result folder's table."""
    if not Path(source).is_dir():
        return Path(source)
    for name in ("dispatch.csv", "dispatch.parquet"):
        if (path := Path(source, name)).is_file():
            return path
    raise InputError("has no dispatch.csv or dispatch.parquet to take ramp.initial from", source)


def _status(folder: Path) -> str:
    summary = folder / "summary.json"
    if not summary.is_file():
        raise InputError("holds no finished result: there is no summary.json", folder)
    try:
        return str(json.loads(read_text(summary))["status"])[:40]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError("is not the summary of a result", summary) from None


def _dispatch(table: Table, names: GeneratorNames) -> Floats:
    units, column = names.by_row(table), table.find("pg_mw", "pg", "p_mw", "mw")
    if column is None:
        raise table.error("needs a column `pg_mw`")
    values = table.numbers([column])[:, 0]
    for row in np.flatnonzero(np.isnan(values))[:1]:
        raise table.error("pg_mw is missing; fill it in, or remove the row to leave it free", row)
    pg, used = np.full(len(names.network.generators), np.nan), units != OUT_OF_SERVICE
    pg[units[used]] = values[used] / names.network.base_mva
    return pg


def _last_rows(table: Table) -> Table:
    """Those of the last period, if the table has periods."""
    if (column := table.find("period")) is not None:
        periods = table.numbers([column])[:, 0]
        for row in np.flatnonzero(np.isnan(periods))[:1]:
            raise table.error("the period is missing; fill it in", row)
        last = np.flatnonzero(periods == periods.max())
        table.rows, table.lines = [table.rows[i] for i in last], [table.lines[i] for i in last]
    return table


def _last_period(path: Path) -> Table:
    """Streamed, because a year's dispatch need not fit in memory."""
    from mpacopf.inputs.result_table import PeriodReader

    columns, cells = ["gen", "bus", "pg_mw"], None
    try:
        reader = PeriodReader(path, columns, "period", {})
        while (period := reader.next_period()) is not None:
            cells = reader.take(period)
    except InputError as error:
        raise InputError(f"is not a result's dispatch table ({error!s:.200})", path) from None
    if not cells:
        raise InputError("is not a result's dispatch table, or is cut short", path)
    rows = [[f"{cell:.17g}" for cell in row] for row in np.transpose([cells[c] for c in columns])]
    lines = list(range(reader.rows_taken - len(rows) + 2, reader.rows_taken + 2))
    return Table(path, columns, rows, lines, 1, ",", "point")
