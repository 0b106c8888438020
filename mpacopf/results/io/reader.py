"""Result tables from their files, whole or a period at a time."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from mpacopf.errors import InputError
from mpacopf.results.tables import Table

TEXT_COLUMNS = ("time", "direction")
INTEGER_COLUMNS = (
    "period", "gen", "bus", "branch", "from_bus", "to_bus", "storage", "dcline", "binding_ramps",
    "simultaneous", "iteration", "blocks_solved", "newton_steps",
)  # fmt: skip


def read_table(path: Path) -> pa.Table:
    with _reading(path):
        if path.suffix == ".parquet":
            return pyarrow.parquet.read_table(path)
        return pyarrow.csv.read_csv(path, convert_options=_csv_types(path))


def column_names(path: Path) -> list[str]:
    with _reading(path):
        if path.suffix == ".parquet":
            return list(pyarrow.parquet.read_schema(path).names)
        with path.open(encoding="utf-8-sig") as file:
            return [name.strip('"') for name in file.readline(10_000).strip().split(",")]


class PeriodReader:
    """Hands out a table's rows period by period, with one block of the file in memory."""

    def __init__(self, path: Path, columns: Sequence[str] = (), key: str = "period") -> None:
        """`columns` are those that the caller cannot do without."""
        self.path, self._key = path, key
        names = column_names(path)
        if missing := [name for name in (key, *columns) if name not in names]:
            raise InputError(f"has no column {missing[0]}.", path, 1)
        self._blocks = _blocks(path)
        self._rows: Table = {name: np.empty(0, _type_of(name).to_pandas_dtype()) for name in names}

    def take(self, period: float) -> Table:
        """The rows up to the first of a later period. Any that are out of order come too."""
        parts = []
        while True:
            later = self._rows[self._key] > period
            end = int(later.argmax()) if later.any() else len(later)
            parts.append({name: values[:end] for name, values in self._rows.items()})
            self._rows = {name: values[end:] for name, values in self._rows.items()}
            if end < len(later) or (block := next(self._blocks, None)) is None:
                break
            self._rows = block
        if len(parts) == 1:
            return parts[0]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _blocks(path: Path) -> Iterator[Table]:
    with _reading(path):
        if path.suffix == ".parquet":
            batches = pyarrow.parquet.ParquetFile(path).iter_batches(batch_size=16_384)
        else:
            batches = pyarrow.csv.open_csv(path, convert_options=_csv_types(path))
        for batch in batches:
            columns = zip(batch.schema.names, batch.columns, strict=True)
            yield {name: values.to_numpy(zero_copy_only=False) for name, values in columns}


def _csv_types(path: Path) -> pyarrow.csv.ConvertOptions:
    """Stated, because a column of whole megawatts would be guessed to hold integers."""
    return pyarrow.csv.ConvertOptions(column_types={n: _type_of(n) for n in column_names(path)})


def _type_of(column: str) -> pa.DataType:
    if column in TEXT_COLUMNS:
        return pa.string()
    return pa.int64() if column in INTEGER_COLUMNS else pa.float64()


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"cannot be read as a result table: {error}", path) from error
