"""The dispatch that the first period ramps from: the case's, a file's or an earlier result's."""

import csv
import json
from collections import deque
from itertools import groupby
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
    try:
        header, rows = _parquet_tail(path) if path.suffix == ".parquet" else _csv_tail(path)
    except (OSError, ValueError, StopIteration, IndexError, csv.Error) as error:
        raise InputError(f"is not a result's dispatch table ({error!s:.100})", path) from None
    if not rows or header[0] != "period" or any(len(cells) != len(header) for _, cells in rows):
        raise InputError("is not a result's dispatch table, or is cut short", path)
    lines, cells = [line for line, _ in rows], [cells for _, cells in rows]
    return _last_rows(Table(path, header, cells, lines, 1, ",", "point"))


def _csv_tail(path: Path) -> tuple[list[str], list[tuple[int, list[str]]]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        header = next(reader := csv.reader(file))
        rows = ((line, cells) for line, cells in enumerate(reader, 2) if cells)
        periods = (list(group) for _, group in groupby(rows, key=lambda row: row[1][0]))
        return header, deque(periods, maxlen=1)[0]


def _parquet_tail(path: Path) -> tuple[list[str], list[tuple[int, list[str]]]]:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(path)
    # A batch is longer than any period, so the last two hold all of the last period.
    batches = deque(file.iter_batches(batch_size=2**16), maxlen=2)
    last = batches[-1].column(0)[-1].as_py()
    records = [record for batch in batches for record in batch.to_pylist()]
    first_row = file.metadata.num_rows - len(records) + 1
    rows = ((row, list(record.values())) for row, record in enumerate(records, first_row))
    tail = [(row, list(map(str, values))) for row, values in rows if values[0] == last]
    return list(file.schema_arrow.names), tail
