"""The tables that a run wrote, read back whole or a period at a time."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from mpacopf.errors import InputError

Table = dict[str, np.ndarray]
# Stated, because a column of whole megawatts would be guessed to hold integers.
Types = Mapping[str, pa.DataType]

_GUARDED = r"['=+\-@\t\r]"  # what starts a formula in a spreadsheet, and the guard itself


def as_inert_text(texts: pa.Array) -> pa.Array:
    """For a CSV file: an apostrophe before what a spreadsheet would run. Reading removes it."""
    from pyarrow.compute import replace_substring_regex

    return replace_substring_regex(texts, f"^({_GUARDED})", r"'\1", max_replacements=1)


def read_table(path: Path, types: Types) -> pa.Table:
    with _reading(path):
        if path.suffix == ".parquet":
            from pyarrow import parquet

            return parquet.read_table(path)
        texts = _quoted_columns(path)
        return _unguarded(pyarrow.csv.read_csv(path, **_csv_options(types, texts)), texts)


def column_names(path: Path) -> list[str]:
    with _reading(path):
        if path.suffix == ".parquet":
            from pyarrow import parquet

            return list(parquet.read_schema(path).names)
        with path.open(encoding="utf-8-sig") as file:
            return [name.strip('"') for name in file.readline(10_000).strip().split(",")]


class PeriodReader:
    """Hands out a table's rows period by period, with one block of the file in memory."""

    def __init__(self, path: Path, columns: Sequence[str], key: str, types: Types) -> None:
        """`columns` are those that the caller cannot do without."""
        self.path, self._key, self.rows_taken = path, key, 0
        names = column_names(path)
        if missing := [name for name in (key, *columns) if name not in names]:
            raise InputError(f"has no column {missing[0]}.", path, 1)
        types = {name: types.get(name, pa.float64()) for name in names}
        self._blocks = _blocks(path, types)
        self._rows: Table = {name: np.empty(0, types[name].to_pandas_dtype()) for name in names}

    def next_period(self) -> float | None:
        """That of the next row; None after the last."""
        while not len(self._rows[self._key]):
            if (block := next(self._blocks, None)) is None:
                return None
            self._rows = block
        return float(self._rows[self._key][0])

    def take(self, period: float) -> Table:
        """The rows up to the first of a later period. Any that are out of order come too."""
        parts = []
        while True:
            later = self._rows[self._key] > period
            end = int(later.argmax()) if later.any() else len(later)
            self.rows_taken += end
            parts.append({name: values[:end] for name, values in self._rows.items()})
            self._rows = {name: values[end:] for name, values in self._rows.items()}
            if end < len(later) or (block := next(self._blocks, None)) is None:
                break
            self._rows = block
        parts = [part for part in parts if len(part[self._key])] or parts[-1:]
        if len(parts) == 1:
            return parts[0]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _blocks(path: Path, types: Types) -> Iterator[Table]:
    with _reading(path):
        if path.suffix == ".parquet":
            from pyarrow import parquet

            batches = parquet.ParquetFile(path).iter_batches(batch_size=16_384)
        else:
            texts = _quoted_columns(path)
            stream = pyarrow.csv.open_csv(path, **_csv_options(types, texts))
            batches = (_unguarded(batch, texts) for batch in stream)
        for batch in batches:
            columns = zip(batch.schema.names, batch.columns, strict=True)
            yield {name: values.to_numpy(zero_copy_only=False) for name, values in columns}


def _quoted_columns(path: Path) -> list[str]:
    """Those that hold text, going by the first row."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        file.readline()
        cells = re.findall(r'("(?:[^"]|"")*"|[^,\r\n]*)(,|\r?\n|$)', file.read(100_000))
    pairs = zip(column_names(path), cells, strict=False)
    return [name for name, (cell, _) in pairs if cell.startswith('"')]


def _csv_options(types: Types, texts: list[str]) -> dict[str, object]:
    return {
        "parse_options": pyarrow.csv.ParseOptions(newlines_in_values=bool(texts)),
        "convert_options": pyarrow.csv.ConvertOptions(
            column_types={**types, **dict.fromkeys(texts, pa.string())}
        ),
    }


def _unguarded(rows: pa.Table, texts: list[str]) -> pa.Table:
    for name in texts:
        from pyarrow.compute import replace_substring_regex

        plain = replace_substring_regex(rows[name], f"^'({_GUARDED})", r"\1", max_replacements=1)
        rows = rows.set_column(rows.schema.get_field_index(name), name, plain)
    return rows


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"cannot be read as a result table: {error}", path) from error
